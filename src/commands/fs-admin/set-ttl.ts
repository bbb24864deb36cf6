import { confirmationError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { option } from "../../cli/parameter.ts";
import { parsed } from "../../cli/values.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { formatDuration, parseLifetime, secondsOf } from "../../firestore/admin/client/wire.ts";
import {
  assertTtlIsFree,
  awaitTtlRemovals,
  LONGEST_OFFSET,
  runningTtlRemovals,
  setTtl,
} from "../../firestore/admin/indexes/ttl.ts";
import { inDatabase, ttlField, yesFlag } from "./flags.ts";
import { deadlineOf, follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Delete documents once the time in a field has passed",
  details:
    "It applies to existing documents too, in every collection with this id. The field's indexes are left alone. If the collection's old policy is still being removed, it waits for that first.",
  effect: "write",
  input: {
    ...ttlField,
    offset: option(
      "DURATION",
      "Expire this long after the field's time, such as 30d",
      parsed((typed) => parseLifetime(typed, LONGEST_OFFSET)),
    ),
    yes: yesFlag,
    ...waitFlags,
    ...inDatabase,
  },
  examples: ["set-ttl sessions expiresAt --yes", "set-ttl logs createdAt --offset 30d"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    const { collection, field, offset } = input;
    const id = { collectionGroup: collection, fieldPath: field };
    const removals = await runningTtlRemovals(admin);
    if (!context.dryRun) {
      await assertTtlIsFree(admin, id, removals);
      if (!input.yes) {
        const delay = offset ? formatDuration(secondsOf(offset)) : undefined;
        yield { wouldExpire: { collection, field, offset: delay }, ...admin.target };
        throw confirmationError(
          `this would delete, now and from now on, every document in a collection named ${collection} in ${admin.place} whose ${field} is ${delay ? `more than ${delay} ` : ""}in the past`,
        );
      }
    }
    const deadline = deadlineOf(input);
    await awaitTtlRemovals(admin, id, removals, deadline);
    yield* follow(admin, await setTtl(admin, id, offset), input, deadline);
  },
});
