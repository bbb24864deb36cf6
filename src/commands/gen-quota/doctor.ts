import { QuiverError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { checkAccess, describeSetup } from "../../gemini/quota/doctor.ts";
import { backendFlags } from "../shared/gemini-flags.ts";

export default command({
  summary: "Show which backend and credentials would be used, and check them with one free call",
  details: "Secrets are masked. Where the check fails, the record is still printed and the error follows it.",
  effect: "read",
  input: backendFlags,
  examples: ["doctor", "doctor --backend vertex --project my-app"],
  async *run(input, context) {
    const gemini = await Gemini.open(context, input);
    const setup = describeSetup(context, gemini.backend);
    try {
      await checkAccess(gemini, context);
    } catch (error) {
      if (error instanceof QuiverError) yield { ok: false, ...setup };
      throw error;
    }
    yield { ok: true, ...setup };
  },
});
