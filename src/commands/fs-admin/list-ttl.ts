import { command } from "../../cli/command.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { listTtl } from "../../firestore/admin/indexes/ttl.ts";
import { anyCollection, inDatabase } from "./flags.ts";

export default command({
  summary: "List TTL policies",
  effect: "read",
  list: "counted",
  input: { collection: anyCollection, ...inDatabase },
  examples: ["list-ttl"],
  async *run(input, context) {
    yield* listTtl(await Admin.open(context, input), input.collection);
  },
});
