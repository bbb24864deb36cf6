import { randomUUID } from "node:crypto";
import * as fc from "fast-check";
import { expect, inject, it } from "vitest";
import { parseExactJson } from "../../../src/base/json/json.ts";
import { Firestore } from "../../../src/firestore/client/connection.ts";
import { setWrite } from "../../../src/firestore/documents/writes.ts";
import { DatabaseOrigin } from "../../../src/firestore/sql/origins/database.ts";
import { exportFile, select, selectFrom, testRuntime } from "../../firestore/sql/in-process.ts";

const time = (text) => `{"$timestamp":"${text}"}`;
const MIXED = [
  ...[
    undefined,
    "null",
    "true",
    "false",
    "0",
    "1",
    "1.0",
    "-1",
    "2.5",
    "7",
    "9007199254740993",
    "9007199254740992.0",
  ],
  ...[
    '{"$double":"NaN"}',
    '{"$double":"Infinity"}',
    '{"$double":"-Infinity"}',
    '""',
    '"1"',
    '"a"',
    '"B"',
    '"é"',
    '"😀"',
    '"\\uffee"',
  ],
  ...[
    '"t/d01"',
    '{"$reference":"t/d01"}',
    '"2026-01-02"',
    '"2026-01-01T23:00:00-01:00"',
    '"2026-01-02 00:00:01"',
  ],
  ...[time("2026-01-02T00:00:00Z"), time("2026-01-02T00:00:00.000001Z"), time("2025-06-01T00:00:00Z")],
  ...['["a"]', '{"k":1}', '{"$bytes":"AQ=="}'],
];
const CONSTANTS = [
  ...[
    "NULL",
    "TRUE",
    "FALSE",
    "0",
    "1",
    "1.0",
    "-1",
    "2.5",
    "3",
    "9007199254740993",
    "9007199254740992",
    "1e999",
  ],
  ...["''", "'1'", "'a'", "'b'", "'😀'", "'t/d01'", "'d01'", "reference('t/d01')", `'["a"]'`, "x'01'"],
  ...[
    "'2026-01-02'",
    "'2026-01-02T01:00:00+01:00'",
    "datetime('2026-01-01', '+1 day')",
    "timestamp('2026-01-02')",
  ],
];

/** `a` and `m.b` hold everything. `n`, `s` and `w` hold one type each, with ties, and `p` is often absent. */
function documents() {
  const member = (name, json) => (json === undefined ? [] : [`"${name}":${json}`]);
  const entry = (_, at) => {
    const fields = [
      ...member("a", MIXED[at % MIXED.length]),
      `"m":{${member("b", MIXED[(at * 7 + 3) % MIXED.length])}}`,
      `"n":${(at * 5) % 11}${at % 4 === 0 ? ".0" : ""},"s":"${"abc"[at % 3]}"`,
      `"w":${time(`2026-01-0${1 + (at % 5)}T00:00:00Z`)}`,
      ...member("p", [undefined, "null", at, at][at % 4]),
    ];
    return [`${at < 40 ? "t" : "t/d01/t"}/d${String(at).padStart(2, "0")}`, `{${fields}}`];
  };
  return Object.fromEntries(Array.from({ length: 46 }, entry));
}

const pick = (...items) => fc.constantFrom(...items);
const text = (strings, ...parts) => fc.tuple(...parts).map((values) => String.raw(strings, ...values));

function conditions(prefix) {
  const field = pick("a", "a", "a", "m.b", "n", "p", "__name__", "__path__").map((name) => prefix + name);
  const constant = pick(...CONSTANTS);
  const operator = pick("=", "=", "!=", "<", "<=", ">", ">=");
  const one = fc.oneof(
    text`${field} ${operator} ${constant}`,
    text`${constant} ${operator} ${field}`,
    text`${field} ${pick("IN", "IN", "NOT IN")} (${constant}, ${constant})`,
    text`${field} BETWEEN ${constant} AND ${constant}`,
    text`${field} ${pick("IS NULL", "IS NOT NULL")}`,
    pick("s = 'a'", "n >= 3", "n < 9", "w > '2026-01-02'", "w <= datetime('2026-01-03')").map(
      (test) => prefix + test,
    ),
  );
  return fc.oneof(one, one, text`${one} ${pick("AND", "AND", "OR")} ${one}`);
}

const where = conditions("");
const order = text`${pick("a", "n", "s", "w", "p", "__name__")} ${pick("", "DESC")} ${pick("", "", "NULLS LAST", "NULLS FIRST")}`;
const simple = pick("", "WHERE s = 'b'", "WHERE n > 2", "WHERE w >= '2026-01-02'", "WHERE p IS NOT NULL");
const statements = fc.oneof(
  text`SELECT ${pick("*", "__path__, a")} FROM ${pick("t", "t", '"**/t"')} WHERE ${where}`,
  text`SELECT count(*) FROM t WHERE ${where}`,
  text`SELECT __name__ FROM t WHERE ${where} LIMIT 2`,
  text`SELECT __name__ FROM t ${simple} ORDER BY ${order} LIMIT ${pick(1, 3, "2 OFFSET 2")}`,
  text`SELECT x.__name__, y.__name__ FROM t x ${pick("", "LEFT", "RIGHT", "FULL")} JOIN t y ON x.n = y.p AND ${fc.oneof(conditions("x."), conditions("y."))} WHERE ${fc.oneof(pick("1"), conditions("x."), conditions("y."))} ORDER BY 1, 2`,
  text`SELECT x.__name__, y.__name__ FROM t x ${pick("", "LEFT", "RIGHT")} JOIN "t/d01/t" y ON x.s = y.s AND ${fc.oneof(conditions("x."), conditions("y."))} WHERE ${fc.oneof(pick("1"), conditions("y."))} ORDER BY 1, 2`,
);

it.each(inject("emulators"))(
  "gives the same rows with and without pushing down, on $kind",
  async ({ host }) => {
    const project = `demo-${randomUUID().slice(0, 13)}`;
    const open = (runtime) => Firestore.open(runtime, { emulator: host, project });
    const firestore = await open(testRuntime());
    const all = documents();
    const write = ([path, json]) => setWrite(firestore.name(path), parseExactJson(json), firestore);
    await firestore.call("commit", { writes: Object.entries(all).map(write) });
    const file = exportFile(all);
    let narrowed = 0;
    await fc.assert(
      fc.asyncProperty(statements, async (statement) => {
        const runtime = testRuntime();
        const whole = await selectFrom(file, statement);
        const pushed = await select(statement, runtime, new DatabaseOrigin(await open(runtime), {}));
        expect([pushed.columns, pushed.rows]).toEqual([whole.columns, whole.rows]);
        if (Number(/read (\d+) doc/.exec(runtime.notices.join())[1]) < 40) narrowed++;
      }),
      { numRuns: Number(process.env.QUIVER_TEST_RUNS ?? 150) },
    );
    expect(narrowed).toBeGreaterThan(50);
  },
);
