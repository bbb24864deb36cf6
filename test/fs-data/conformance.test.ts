import { readdirSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { describeOutside, outside } from "../support/outside.ts";
import { sandbox } from "../support/sandbox.ts";

const pathOf = (name) => name.split("/documents/")[1];
const quoted = ({ field = [] }) => field.map((name) => `\`${name.replace(/[`\\]/g, "\\$&")}\``).join(".");

/** The suite's stand-ins for special values, as our tags. */
function tagged(text) {
  const revive = (_, value) => {
    if (value === "ServerTimestamp") return { $serverTimestamp: true };
    if (value === "Delete") return { $delete: true };
    if (value === "NaN") return { $double: "NaN" };
    if (value?.[0] === "ArrayUnion") return { $arrayUnion: value.slice(1) };
    return value?.[0] === "ArrayRemove" ? { $arrayRemove: value.slice(1) } : value;
  };
  return JSON.stringify(JSON.parse(text, revive));
}

function writeCommand(kind, { docRefPath, jsonData, fieldPaths = [], jsonValues, option, precondition }) {
  const members = fieldPaths.map(
    (path, index) => `${JSON.stringify(quoted(path))}:${tagged(jsonValues[index])}`,
  );
  const data = kind === "updatePaths" ? `{${members}}` : jsonData && tagged(jsonData);
  return [
    kind.replace("Paths", ""),
    pathOf(docRefPath),
    ...(data ? ["--data", data] : []),
    ...(option?.all ? ["--merge"] : []),
    ...(option?.fields ?? []).flatMap((path) => ["--merge-field", quoted(path)]),
    ...(precondition?.exists ? ["--if-exists"] : []),
    ...(precondition?.exists === false ? ["--if-exists=false"] : []),
    ...(precondition?.updateTime ? ["--if-updated-at", precondition.updateTime] : []),
  ];
}

function queryCommand({ collPath, clauses }) {
  const ordered = clauses.flatMap(({ orderBy }) => orderBy?.path.field ?? []);
  const flags = clauses.flatMap((clause) => {
    const [[name, value]] = Object.entries(clause);
    const flag = `--${name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`)}`;
    if (name === "where") return [flag, `${quoted(value.path)} ${value.op} ${tagged(value.jsonValue)}`];
    if (name === "orderBy") return [flag, `${quoted(value.path)} ${value.direction}`];
    if (name === "select") return [flag, value.fields.map(quoted).join()];
    if (name === "limit" || name === "offset") return [flag, String(value)];
    if (!value.docSnapshot) return [flag, `[${(value.jsonValues ?? []).map(tagged)}]`];
    // A snapshot stands for its values of the ordered fields, and then its name.
    const data = JSON.parse(value.docSnapshot.jsonData);
    return [
      flag,
      JSON.stringify([
        ...ordered.map((field) => data[field]),
        { $reference: pathOf(value.docSnapshot.path) },
      ]),
    ];
  });
  return ["query", pathOf(collPath), ...flags];
}

/** In protobuf's JSON, an empty map of fields and no map are the same message. */
function canonical(message) {
  const isEmptyFields = (key, value) =>
    key === "fields" && !Array.isArray(value) && Object.keys(value).length === 0;
  return JSON.parse(JSON.stringify(message), (key, value) => (isEmptyFields(key, value) ? undefined : value));
}

/** Paging asks for one row more than it prints, and ends the order with the name. */
function withoutPaging({ limit, orderBy, ...query }, expected) {
  const given = orderBy.slice(0, expected.orderBy?.length ?? 0);
  expect(orderBy.slice(given.length).map(({ field }) => field.fieldPath)).toEqual(
    orderBy.length > given.length ? ["__name__"] : [],
  );
  return { ...query, orderBy: expected.orderBy && given, limit: expected.limit && limit - 1 };
}

describeOutside("Google's conformance cases", () => {
  const files = readdirSync(outside("firestore-conformance")).filter((file) =>
    /^(?!listen).*\.json$/.test(file),
  );
  for (const file of files) {
    const name = file.replace(".json", "");
    it(name, async () => {
      const [{ description, comment, ...test }] = JSON.parse(
        readFileSync(outside("firestore-conformance", file)),
      ).tests;
      const [[kind, given]] = Object.entries(test);
      const args = kind === "query" ? queryCommand(given) : writeCommand(kind, given);
      const result = await (await sandbox("fs-data")).run([...args, "--project", "projectID", "--dry-run"]);

      expect(result.code, result.stderr).toBe(given.isError ? 2 : 0);
      if (given.isError) return;
      const { body, url } = result.record;
      if (kind === "get") expect(body.documents).toEqual([given.request.name]);
      else if (kind === "query")
        expect(canonical(withoutPaging(body.structuredQuery, given.query))).toEqual(canonical(given.query));
      else {
        expect(url).toBe(`https://firestore.googleapis.com/v1/${given.request.database}/documents:commit`);
        expect(canonical(body)).toEqual(canonical({ writes: given.request.writes }));
      }
    });
  }
});
