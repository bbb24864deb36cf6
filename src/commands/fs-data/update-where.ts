import { within } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { dataReader } from "../../firestore/documents/data-format.ts";
import { updateWrite } from "../../firestore/documents/writes.ts";
import { WHERE_DETAILS, whereInput, writeWhere } from "./where.ts";
import { dataFlags } from "./write-flags.ts";

export default command({
  summary: "Update every document that matches",
  details: WHERE_DETAILS,
  effect: "write",
  input: { ...dataFlags("New values by field path, as for update"), ...whereInput },
  examples: [`update-where users --where 'plan == trial' --data '{"plan":"free"}'`],
  async *run(input, context) {
    const firestore = await Firestore.open(context, input);
    const write = within("--data", () =>
      updateWrite("", dataReader(input, context.notice)(input.data), {
        root: firestore.root,
        plain: input.plain,
      }),
    );
    yield* writeWhere("update", firestore, input, context, (name) => ({
      ...write,
      update: { ...write.update, name },
    }));
  },
});
