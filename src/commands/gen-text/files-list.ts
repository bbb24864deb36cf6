import { command } from "../../cli/command.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { fileRecord, listFiles } from "../../gemini/shared/files/files.ts";
import { callFlags } from "../shared/gemini-flags.ts";

export default command({
  summary: "List the uploaded files, which last 48 hours",
  effect: "read",
  list: "counted",
  input: callFlags,
  examples: ["files list"],
  async *run(input, context) {
    for await (const file of listFiles(await Gemini.open(context, input))) yield fileRecord(file);
  },
});
