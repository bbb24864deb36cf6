import { command } from "../../cli/command.ts";
import { argumentList } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { type LocalFile, LocalFiles, typeChoice } from "../../gemini/shared/attachments/local-files.ts";
import { fileRecord } from "../../gemini/shared/files/files.ts";
import { uploadOnce } from "../../gemini/shared/files/upload-once.ts";
import { fileFlags } from "../shared/file-flags.ts";
import { callFlags } from "../shared/gemini-flags.ts";

export default command({
  summary: "Upload files, for --file files/ID",
  details:
    "It waits until each is ready. Content that Google still has is not sent again, and shows as reused.",
  effect: "write",
  input: {
    paths: argumentList("PATH", "A file, folder, glob, or - for stdin", text),
    mimeType: fileFlags.mimeType,
    ...callFlags,
  },
  examples: ["files upload talk.mp4"],
  async *run(input, context) {
    const gemini = await Gemini.open(context, input);
    const local = new LocalFiles(context);
    const sources: LocalFile[] = [];
    for (const path of input.paths)
      sources.push(...(await local.open(path, typeChoice(input.mimeType, input.paths))));
    for (const source of sources) {
      const { file, reused } = await uploadOnce(context, gemini, source);
      yield { ...fileRecord(file), path: source.path, reused };
    }
  },
});
