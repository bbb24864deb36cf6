import { usageError } from "../../base/error.ts";
import { parseDuration, SECOND } from "../../base/time.ts";
import { argument } from "../../cli/parameter.ts";
import { parsed } from "../../cli/values.ts";
import { parseInteractionId } from "../../gemini/shared/interactions/interaction.ts";
import { parseCacheName } from "../../gemini/text/caches.ts";

export const interactionArgument = argument(
  "ID",
  "The id in the record of an answer",
  parsed(parseInteractionId),
);

export const cacheName = parsed(parseCacheName);

export const timeToLive = parsed((typed) => {
  const milliseconds = parseDuration(typed);
  if (milliseconds < SECOND) throw usageError("must be at least a second", "Write it like 30m or 2h.");
  return milliseconds;
});
