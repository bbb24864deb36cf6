import { QuiverError, usageError, within } from "../../base/error.ts";
import { MODE_WRITES, type WriteMode } from "../documents/writes.ts";
import type { Dialect } from "../shared/values/read.ts";
import type { Write } from "../shared/wire.ts";
import { fieldsOf, type PlacedRecord } from "./placement.ts";

const MONGO_TAG = /unknown tag "\$(oid|date|number(Int|Long|Double|Decimal)|binary|uuid)"$/;

/** The usual hint for an unknown tag would have MongoDB's values stored as maps. */
function withMongoHint(build: () => Write): Write {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof QuiverError) || !MONGO_TAG.test(error.message)) throw error;
    throw error.with({
      hint: "That is MongoDB's Extended JSON. One collection of it, as an array or a record on each line, is read with --input-format mongoexport.",
    });
  }
}

/** The write that stores a record. A fault names the record's place. */
export function recordWrite({ record, place, path }: PlacedRecord, mode: WriteMode, dialect: Dialect): Write {
  const { root } = dialect;
  const plain = dialect.plain && !record.converted;
  return within(place, () => {
    const write = withMongoHint(() =>
      MODE_WRITES[mode](`${root}/${path}`, fieldsOf(record), { root, plain }),
    );
    if (write.updateTransforms?.some(({ increment }) => increment)) {
      throw usageError(
        "$increment cannot be imported, since a resumed import could apply it twice",
        "Use batch or update-where.",
      );
    }
    return write;
  });
}
