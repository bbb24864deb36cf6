import { usageError } from "../../base/error.ts";
import type { ExactJson } from "../../base/json/json.ts";
import { fromRestFields, isRestFields, restDocumentFields } from "../shared/values/rest.ts";

export type DataFormat = "json" | "rest";

/** Reads the data of one write into our typed JSON. */
export type DataReader = (data: ExactJson) => ExactJson;

const REST_NOTICE =
  '--data looks like REST\'s typed form, and each {"stringValue":…} or its like is stored as a map. ' +
  "If they stand for values, undo this write and repeat it with --data-format rest";

function fromRest(data: ExactJson): ExactJson {
  if (data instanceof Map) return fromRestFields(restDocumentFields(data) ?? data);
  throw usageError(
    "the data is not a JSON object of fields",
    'Write it like {"name":{"stringValue":"Ada"}}.',
  );
}

/** Reads data in the format given. With none, data that looks like REST's gets one notice and stays as it is. */
export function dataReader(
  { dataFormat, plain }: { dataFormat?: DataFormat; plain?: boolean },
  notice: (message: string) => void,
): DataReader {
  if (dataFormat === "rest" && plain)
    throw usageError("--plain and --data-format rest contradict each other", "Leave out --plain.");
  if (dataFormat === "rest") return fromRest;
  let isTold = dataFormat === "json";
  return (data) => {
    if (isTold || !isRestFields(restDocumentFields(data) ?? data)) return data;
    isTold = true;
    notice(REST_NOTICE);
    return data;
  };
}
