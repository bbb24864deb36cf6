import { command } from "../../cli/command.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { removeTtl } from "../../firestore/admin/indexes/ttl.ts";
import { inDatabase, ttlField } from "./flags.ts";
import { follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Stop documents from expiring by a field",
  effect: "write",
  input: { ...ttlField, ...waitFlags, ...inDatabase },
  examples: ["remove-ttl sessions expiresAt"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    yield* follow(
      admin,
      await removeTtl(admin, { collectionGroup: input.collection, fieldPath: input.field }),
      input,
    );
  },
});
