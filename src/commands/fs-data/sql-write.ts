import { command } from "../../cli/command.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { SqlWrite } from "../../firestore/sql/write.ts";
import { bulk, bulkFlags } from "./bulk.ts";
import { blocking, readFlags, statement } from "./sql-flags.ts";

export default command({
  summary: "Change or delete documents with one UPDATE or DELETE",
  details: `Tables, fields and functions are those of sql. Every assignment sees the document as it was, and a copied field keeps its type.
timestamp(x), reference(x), TRUE, FALSE, json_array(…) and json_object(…) make typed values, and remove() deletes a field.
Without --yes it prints the count, a sample and the changes of type, and exits 9. A value that cannot be converted stops it before any write.
A document that changes after it was read is left alone and listed in a file, with exit 8.`,
  effect: "write",
  input: { statement: statement("One UPDATE or DELETE"), ...readFlags, ...bulkFlags },
  examples: [
    'sql-write "UPDATE customers SET phone = phone_number, phone_number = remove() WHERE phone_number IS NOT NULL"',
    `sql-write "DELETE FROM sessions WHERE expires < datetime('now','-30 days')"`,
  ],
  async *run(input, context) {
    const firestore = await Firestore.open(context, input);
    const write = new SqlWrite(firestore, input.statement, { maxReads: input.maxReads, blocking });
    if (input.explain) {
      yield await write.explain();
      return;
    }
    const verb = write.statement.verb === "DELETE" ? "deleted" : "updated";
    for await (const record of bulk(firestore, write.work, input, context, { verb, needsYes: true })) {
      const { unchanged, typeChanges } = write;
      yield {
        ...record,
        unchanged: unchanged || undefined,
        typeChanges: typeChanges.length > 0 ? typeChanges : undefined,
      };
    }
  },
});
