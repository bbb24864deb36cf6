import { type QuiverError, usageError } from "../../../base/error.ts";

export const COPY_AGAIN =
  "Copy the export's folder again, whole and as binary. To save what is left, import each sound output-N file by itself.";

export function damageError(problem: string): QuiverError {
  return usageError(problem, COPY_AGAIN);
}
