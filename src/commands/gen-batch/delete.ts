import { command } from "../../cli/command.ts";
import { Batches } from "../../gemini/batch/batches.ts";
import { jobInput } from "../shared/job-flags.ts";

export default command({
  summary: "Delete a job that has ended, and the local copy of its rows",
  details: "Its results can no longer be fetched. On Vertex AI the files in the bucket stay.",
  effect: "write",
  input: jobInput,
  examples: ["delete 7k2m9x4q"],
  async *run(input, context) {
    const batches = await Batches.open(context, input);
    await batches.delete(input.id);
    yield { id: input.id, deleted: true };
  },
});
