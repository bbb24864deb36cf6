import { command } from "../../cli/command.ts";
import { argumentList } from "../../cli/parameter.ts";
import { parsed } from "../../cli/values.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { deleteFile, parseFileName } from "../../gemini/shared/files/files.ts";
import { callFlags } from "../shared/gemini-flags.ts";

export default command({
  summary: "Delete uploaded files",
  effect: "write",
  input: { names: argumentList("ID", "A file, as files list names it", parsed(parseFileName)), ...callFlags },
  examples: ["files delete files/k4t1ywl66fz2"],
  async *run(input, context) {
    const gemini = await Gemini.open(context, input);
    for (const id of input.names) {
      await deleteFile(gemini, id);
      yield { id, deleted: true };
    }
  },
});
