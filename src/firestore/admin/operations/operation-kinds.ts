const ADMIN_PACKAGE = "type.googleapis.com/google.firestore.admin.v1.";

/** By the type of an operation's metadata: our name for it, and the client method that holds its decoders. */
const KINDS = new Map([
  ["IndexOperationMetadata", { name: "create-index", method: "createIndex" }],
  ["FieldOperationMetadata", { name: "update-field", method: "updateField" }],
  ["ExportDocumentsMetadata", { name: "export", method: "exportDocuments" }],
  ["ImportDocumentsMetadata", { name: "import", method: "importDocuments" }],
  ["BulkDeleteDocumentsMetadata", { name: "bulk-delete", method: "bulkDeleteDocuments" }],
  ["CreateDatabaseMetadata", { name: "create-database", method: "createDatabase" }],
  ["UpdateDatabaseMetadata", { name: "update-database", method: "updateDatabase" }],
  ["DeleteDatabaseMetadata", { name: "delete-database", method: "deleteDatabase" }],
  ["RestoreDatabaseMetadata", { name: "restore-database", method: "restoreDatabase" }],
  ["CloneDatabaseMetadata", { name: "clone-database", method: "cloneDatabase" }],
]);

const RESULT_TYPES = ["Database", "Index", "ExportDocumentsResponse"];

export function kindOf(metadataTypeUrl: string) {
  return KINDS.get(metadataTypeUrl.replace(ADMIN_PACKAGE, ""));
}

/** Whether we read an `Any` of this type. */
export function isKnownPayload(typeUrl: string): boolean {
  return kindOf(typeUrl) !== undefined || RESULT_TYPES.includes(typeUrl.replace(ADMIN_PACKAGE, ""));
}
