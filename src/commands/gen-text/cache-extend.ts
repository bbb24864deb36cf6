import { command } from "../../cli/command.ts";
import { argument, requiredOption } from "../../cli/parameter.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { extendCache } from "../../gemini/text/caches.ts";
import { paidFlags } from "../shared/gemini-flags.ts";
import { cacheName, timeToLive } from "./values.ts";

export default command({
  summary: "Set how much longer a cache lasts",
  effect: "write",
  input: {
    cache: argument("ID", "The cache", cacheName),
    ttl: requiredOption("DURATION", "How long it lasts from now", timeToLive),
    ...paidFlags,
  },
  examples: ["cache extend 1e9odc8cm11a --ttl 2h"],
  async *run(input, context) {
    yield await extendCache(context, await Gemini.open(context, input), input.cache, input.ttl);
  },
});
