import { usageError, within } from "../../base/error.ts";
import { MODE_WRITES, type WriteMode } from "../documents/writes.ts";
import type { Dialect } from "../shared/values/read.ts";
import type { Write } from "../shared/wire.ts";
import type { PlacedRecord } from "./placement.ts";

/** The write that stores a record. A fault names the record's place. */
export function recordWrite({ record, place, path }: PlacedRecord, mode: WriteMode, dialect: Dialect): Write {
  const { id, data, converted } = record;
  const { root, plain } = dialect;
  return within(place, () => {
    if (!(data instanceof Map)) {
      throw usageError(
        id === undefined ? "the record is not an object" : `${JSON.stringify(id)} does not hold an object`,
        "Give an array of objects, one object a line, or an object keyed by id, with nothing wrapped around it.",
      );
    }
    const write = MODE_WRITES[mode](`${root}/${path}`, data, { root, plain: plain && !converted });
    if (write.updateTransforms?.some(({ increment }) => increment)) {
      throw usageError(
        "$increment cannot be imported, since a resumed import could apply it twice",
        "Use batch or update-where.",
      );
    }
    return write;
  });
}
