import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { deleteCache } from "../../gemini/text/caches.ts";
import { callFlags } from "../shared/gemini-flags.ts";
import { cacheName } from "./values.ts";

export default command({
  summary: "Delete a cache, which ends its billing",
  effect: "write",
  input: { cache: argument("ID", "The cache", cacheName), ...callFlags },
  examples: ["cache delete 1e9odc8cm11a"],
  async *run(input, context) {
    yield await deleteCache(await Gemini.open(context, input), input.cache);
  },
});
