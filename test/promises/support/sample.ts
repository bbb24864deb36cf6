import { createHash } from "node:crypto";
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect, it } from "vitest";
import { RECORDING, recordings, saveRecording } from "./releases.ts";

// A sample is a sandbox's files in one JSON file. What belongs to one machine or moment is a placeholder:
//   {{NAME}}            a value that the test supplies, such as a port; {{root}} is the sandbox's folder
//   {{ms N}} {{iso N}}  the time N milliseconds from now, so that nothing ever expires
//   {{sha256 N I}}      the first N digits of the digest of entry I under `digests`

const YEAR = 365 * 86_400_000;
export const sha256 = (content) => createHash("sha256").update(content).digest("hex");

function dumpDatabase(file) {
  const database = new DatabaseSync(file);
  const all = (sql) => database.prepare(sql).all();
  const objects = all(
    "SELECT type, name, sql FROM sqlite_schema WHERE sql NOT NULL AND name NOT LIKE 'sqlite_%'",
  );
  const rowsOf = (table) => {
    const values = all(`PRAGMA table_info(${table})`).map(({ name }) => `quote("${name}")`);
    return all(`SELECT ${values.join(" || ',' || ")} AS row FROM ${table}`).map(
      ({ row }) => `INSERT INTO ${table} VALUES (${row})`,
    );
  };
  const statements = [
    ...["auto_vacuum", "journal_mode", "user_version"].map(
      (name) => `PRAGMA ${name} = ${all(`PRAGMA ${name}`)[0][name]}`,
    ),
    ...objects.flatMap(({ type, name, sql }) => [
      sql.replace(/\s+/g, " "),
      ...(type === "table" ? rowsOf(name) : []),
    ]),
  ];
  database.close();
  return statements;
}

function readEntry(file) {
  if (lstatSync(file).isSymbolicLink()) return { link: readlinkSync(file) };
  if (file.endsWith(".db")) return { sql: dumpDatabase(file) };
  const bytes = readFileSync(file);
  return file.endsWith(".gz") ? { base64: bytes.toString("base64") } : { text: bytes.toString() };
}

function writeEntry(file, { link, sql, base64, text }) {
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  if (link) return symlinkSync(link, file);
  writeFileSync(file, text ?? Buffer.from(base64 ?? "", "base64"), { mode: 0o600 });
  if (!sql) return;
  const database = new DatabaseSync(file);
  database.exec(`PRAGMA synchronous = OFF; ${sql.join(";\n")}`);
  database.close();
}

/**
 * Takes a sandbox's files, where their paths match `only`. `names` maps each placeholder to the text, or
 * texts, that it stands for. `digests` lists `[text, digits]` for each digest of something that holds one.
 * `serverTime` names the placeholder for any other recent RFC 3339 time, where those are a server's.
 * `facts` is whatever else the test will need, such as an id that was printed.
 */
export function capture(
  box,
  { only = /./, names = {}, digests = [], facts = {}, serverTime = undefined } = {},
) {
  const root = dirname(box.home);
  const paths = readdirSync(root, { recursive: true })
    .filter(
      (path) =>
        only.test(path) && !/-(wal|shm)$|\/locks\//.test(path) && !lstatSync(join(root, path)).isDirectory(),
    )
    .sort();
  const files = Object.fromEntries(paths.map((path) => [path, readEntry(join(root, path))]));
  let json = JSON.stringify({ facts, digests: digests.map(([text]) => text), files });

  for (const [index, [text, digits]] of digests.entries()) {
    expect(json, `the sample holds the digest of ${text}`).toContain(sha256(text).slice(0, digits));
    json = json.replaceAll(sha256(text).slice(0, digits), `{{sha256 ${digits} ${index}}}`);
  }
  for (const [name, texts] of Object.entries({ ...names, root }))
    for (const text of [texts].flat()) json = json.replaceAll(text, `{{${name}}}`);
  const now = Date.now();
  const relative = (unit, time, text) => {
    if (Math.abs(time - now) > YEAR) return text;
    return unit === "iso" && serverTime ? `{{${serverTime}}}` : `{{${unit} ${time - now}}}`;
  };
  json = json
    .replace(/\b\d{13}\b/g, (text) => relative("ms", Number(text), text))
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (text) => relative("iso", Date.parse(text), text));
  expect(json, "a port or path that no placeholder covers").not.toMatch(
    /127\.0\.0\.1|quiver-test-|node_modules/,
  );
  return JSON.parse(json);
}

/** Puts a sample's files into a sandbox, with `names` for its placeholders. Returns its facts. */
export function restore(box, sample, names = {}) {
  const root = dirname(box.home);
  const now = Date.now();
  const fill = (text) =>
    text.replace(/\{\{(\w+)(?: (-?\d+))?(?: (\d+))?\}\}/g, (placeholder, name, number, index) => {
      if (name === "ms") return now + Number(number);
      if (name === "iso") return new Date(now + Number(number)).toISOString();
      if (name === "sha256") return sha256(fill(sample.digests[index])).slice(0, Number(number));
      return { ...names, root }[name] ?? expect.fail(`nothing was given for ${placeholder}`);
    });
  const { files, facts } = JSON.parse(fill(JSON.stringify(sample)));
  for (const [path, entry] of Object.entries(files)) writeEntry(join(root, path), entry);
  return facts;
}

/**
 * A stored format. The recorder runs `write`, which has the executables store something and returns its
 * `capture`. Each of `uses` is a test that gets that sample, once for each release.
 */
export function storedFormat(name, write, uses) {
  if (RECORDING) return it(`records ${name}`, async () => saveRecording(`stored/${name}`, await write(), 4));
  for (const [release, sample] of recordings(`stored/${name}`))
    for (const [title, use] of Object.entries(uses)) it(`${name} of ${release}: ${title}`, () => use(sample));
}
