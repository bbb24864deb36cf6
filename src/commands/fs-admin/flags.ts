import { usageError, within } from "../../base/error.ts";
import { inputName, MIB, readText, STDIN } from "../../base/files/input-file.ts";
import {
  argument,
  option,
  optionalArgument,
  repeatedOption,
  requiredOption,
  toggle,
} from "../../cli/parameter.ts";
import { oneOf, parsed } from "../../cli/values.ts";
import { LONGEST_RETENTION } from "../../firestore/admin/backups/backup-schedules.ts";
import {
  parseCollectionId,
  parseJobCollectionId,
  parseNewDatabaseId,
  parseShortId,
  parseStorageUri,
} from "../../firestore/admin/client/names.ts";
import { parseLifetime, parseSnapshotTime } from "../../firestore/admin/client/wire.ts";
import { parseIndexFile } from "../../firestore/admin/indexes/index-file.ts";
import { parseDatabaseId } from "../../firestore/client/endpoint.ts";
import { formatFieldPath, parseFieldPath } from "../../firestore/shared/field-path.ts";
import { bindingFlag, inProject } from "../shared/firebase-flags.ts";

export { bindingFlag, inProject };

/** A database holds at most 1,000 indexes and as many overrides, which fit in this many times over. */
const INDEX_FILE_LIMIT = 4 * MIB;

export const databaseId = parsed(parseDatabaseId);
export const newDatabaseId = parsed(parseNewDatabaseId);
export const shortId = parsed(parseShortId);
export const collectionId = parsed(parseCollectionId);
export const jobCollectionId = parsed(parseJobCollectionId);
export const storageUri = parsed(parseStorageUri);

const onOrOff = oneOf("on", "off");
export const onOff = { ...onOrOff, parse: (typed: string) => onOrOff.parse(typed) === "on" };

export const inDatabase = {
  database: option("ID", "The database; otherwise (default)", databaseId),
  ...inProject,
};

/** For a command about a database itself, which takes its id either way. */
export const namedDatabase = {
  id: optionalArgument("ID", "The database, in place of --database", databaseId),
  ...inDatabase,
};

export function theDatabase({ id, database, project }: { id?: string; database?: string; project?: string }) {
  if (id !== undefined && database !== undefined && id !== database)
    throw usageError(`both ${id} and --database ${database} are given`, "Name one database.");
  return { project, database: id ?? database };
}

export const yesFlag = toggle("Go ahead; without it, show what would be lost and exit 9");

export const databaseSettings = {
  type: option(
    "TYPE",
    "Its mode, which can change only while it is empty",
    oneOf("firestore-native", "datastore-mode"),
  ),
  deleteProtection: option("SWITCH", "Refuse to delete the database", onOff),
  pitr: option("SWITCH", "Point-in-time recovery: keep seven days of versions, which are billed", onOff),
  concurrencyMode: option("MODE", "How transactions contend", oneOf("optimistic", "pessimistic")),
};

export const snapshotTimeFlag = option(
  "TIME",
  "The data as of this whole minute (RFC 3339), no earlier than the database's earliestVersionTime",
  parsed(parseSnapshotTime),
);

export const anyCollection = optionalArgument("COLLECTION", "Only those of this collection id", collectionId);

export const ttlField = {
  collection: argument("COLLECTION", "A collection id", collectionId),
  field: argument(
    "FIELD",
    "The path of a timestamp field",
    parsed((path) => formatFieldPath(parseFieldPath(path))),
  ),
};

export const indexFileInput = {
  file: argument(
    "FILE",
    "A firestore.indexes.json, or - for standard input",
    parsed((typed) => {
      const path = typed.replace(/^@/, "");
      const content = readText(path, INDEX_FILE_LIMIT);
      const indexing = within(inputName(path), () => parseIndexFile(content));
      return { source: path === STDIN ? 0 : path, indexing };
    }),
  ),
  prune: toggle("Also delete the indexes, overrides and TTL policies that the file lacks"),
  ...bindingFlag,
};

export const backupInput = {
  backup: argument("BACKUP", "An id from list-backups", shortId),
  location: option("LOCATION", "Where the backup is kept; otherwise it is looked up", shortId),
};

export const retentionFlag = requiredOption(
  "DURATION",
  `How long each backup is kept, such as 7d; at most ${LONGEST_RETENTION}`,
  parsed((typed) => parseLifetime(typed, LONGEST_RETENTION)),
);

export const namespaceFlag = repeatedOption(
  "ID",
  "Datastore mode: only this namespace; '' is the default one",
  parsed((typed) => typed),
);

export const selectionFlags = {
  collection: repeatedOption(
    "ID",
    "Only collections with this id, at any depth; otherwise all",
    jobCollectionId,
  ),
  namespace: namespaceFlag,
};
