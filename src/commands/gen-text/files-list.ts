import { command } from "../../cli/command.ts";
import { fileRecord, listFiles } from "../../gemini/files/files.ts";
import { Gemini } from "../../gemini/gemini.ts";
import { callFlags } from "../gemini-flags.ts";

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
