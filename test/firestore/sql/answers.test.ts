import { DatabaseSync } from "node:sqlite";
import * as fc from "fast-check";
import { expect, it } from "vitest";
import { QuiverError } from "../../../src/base/error.ts";
import { likeMatcher } from "../../../src/firestore/sql/engine/like.ts";
import { exportFile, selectFrom } from "./in-process.ts";

const time = (text) => `{"$timestamp":"${text}"}`;
const ref = (path) => `{"$reference":"${path}"}`;
const LAST_MICROSECOND = time("2026-01-31T23:59:59.999999Z");
const FEBRUARY = time("2026-02-01T00:00:00Z");

const DOCUMENTS = {
  "c/a": `{"name":"Émile","Name":"upper","n":9007199254740993,"d":2.0,"ok":true,"at":${LAST_MICROSECOND},"address":{"city":"Bath","zip":null},"tags":["x",2.0,true,${FEBRUARY}],"mixed":5,"order":1,"rowid":7,"a.b":"dot","a b":"space","text":"2026-01-31T12:00:00Z"}`,
  "c/b": `{"name":"ΟΔΟΣ","n":9223372036854775807,"d":-0.0,"ok":false,"at":${FEBRUARY},"nothing":null,"mixed":"7","items":[{"sku":"p","qty":2}]}`,
  "c/c": `{"name":"a_b","n":1,"d":{"$double":"NaN"},"ok":1,"mixed":"abc","bytes":{"$bytes":"AAE="},"place":{"$geo":{"lat":1.5,"lng":2.5}},"vector":{"$vector":[1.0]}}`,
  "C/a": '{"name":"capital"}',
  "o/1": `{"c":${ref("c/a")},"total":10}`,
  "o/2": `{"c":${ref("c/a")},"total":2.5}`,
  "o/3": `{"c":${ref("c/gone")},"total":1}`,
  "c/a/o/9": '{"total":100}',
  "address/x": '{"city":"Table"}',
};

const run = (statement) => selectFrom(exportFile(DOCUMENTS), statement);
const ids = (condition) => `SELECT group_concat(__name__, '') FROM c WHERE ${condition}`;

it.each([
  // Names
  ["SELECT name, Name FROM c LIMIT 1", ['"Émile" "upper"']],
  ["SELECT a.name, b.name FROM c a JOIN C b USING (__name__)", ['"Émile" "capital"']],
  ['SELECT "order", c.order, rowid, "a.b", [a b] FROM c LIMIT 1', ['1 1 7 "dot" "space"']],
  ["SELECT address.city, c.address.city FROM c LIMIT 1", ['"Bath" "Bath"']],
  ["SELECT address.city, c.address.city FROM c, address LIMIT 1", ['"Table" "Bath"']],
  ["SELECT city, address.city FROM (SELECT address.city FROM c) LIMIT 1", ['"Bath" "Bath"']],
  ["WITH t AS (SELECT * FROM c) SELECT address.city, __path__ FROM t LIMIT 1", ['"Bath" "c/a"']],
  ["WITH o AS (SELECT total * 2 AS total FROM o) SELECT sum(total) FROM o", ["27.0"]],
  ["WITH o AS (SELECT 1 AS n) SELECT * FROM o", ["1"]],
  ['SELECT __path__ FROM "**/o" WHERE total >= 10', ['"c/a/o/9"', '"o/1"']],
  ['SELECT total FROM "c/a/o" UNION ALL SELECT total FROM "c/a/**/o"', ["100", "100"]],
  ["SELECT name, total FROM o JOIN c ON o.c = c.__path__", ['"Émile" 10', '"Émile" 2.5']],
  ["SELECT c, sum(total) AS total FROM o GROUP BY c HAVING total > 11", [`${ref("c/a")} 12.5`]],
  ["SELECT * FROM C UNION ALL SELECT * FROM address", ['"a" null "capital"', '"x" "Table" null']],
  // Types
  [
    "SELECT n, d, ok FROM c",
    ["9007199254740993 2.0 true", "9223372036854775807 -0.0 false", '1 {"$double":"NaN"} 1'],
  ],
  [
    "SELECT bytes, place, vector, hex(bytes), place ->> 'lat' FROM c WHERE n = 1",
    ['{"$bytes":"AAE="} {"$geo":{"lat":1.5,"lng":2.5}} {"$vector":[1.0]} "0001" 1.5'],
  ],
  [
    "WITH t AS (SELECT at, ok FROM (SELECT * FROM c)) SELECT min(at), max(at) FROM t",
    [`${LAST_MICROSECOND} ${FEBRUARY}`],
  ],
  [
    "SELECT coalesce(nothing, at), CASE WHEN n THEN ok END, lead(at) OVER (ORDER BY __name__) FROM c LIMIT 1",
    [`${LAST_MICROSECOND} true ${FEBRUARY}`],
  ],
  ["SELECT max(at, '2026-02-01') FROM c LIMIT 1", [FEBRUARY]],
  [
    "SELECT value, type_of(value) FROM c, json_each(tags)",
    ['"x" "string"', '2.0 "double"', 'true "boolean"', `${FEBRUARY} "timestamp"`],
  ],
  [
    "SELECT i.value.sku, i.value ->> 'qty', json_extract(items, '$[0].qty') FROM c, json_each(c.items) i",
    ['"p" 2 2'],
  ],
  [
    "SELECT json_group_array(ok), json_object('at', min(at), 'd', 2.0) FROM c",
    [`[true,false,1] {"at":${LAST_MICROSECOND},"d":2.0}`],
  ],
  [
    "SELECT type_of(nothing), nothing IS NULL, type_of(address.zip) FROM (SELECT * FROM c) LIMIT 2",
    ['"missing" true "null"', '"null" true "missing"'],
  ],
  ["SELECT n + 1, n - 0.0 FROM c LIMIT 1", ["9007199254740994 9007199254740992.0"]],
  [
    "SELECT CAST('1e3' AS INTEGER), '2' + 1, -9223372036854775808, 'a''b'",
    [`1000 3 -9223372036854775808 "a'b"`],
  ],
  // Comparisons
  [ids("ok = TRUE"), ['"ac"']],
  ["SELECT tags ->> 0, tags ->> 3 FROM c LIMIT 1", [`"x" ${FEBRUARY}`]],
  [ids("ok = 0"), ['"b"']],
  [ids("NOT ok OR ok IS NOT TRUE"), ['"b"']],
  [ids("n = 9007199254740992"), ["null"]],
  [ids("d = 0 OR d = 2"), ['"ab"']],
  [ids("d < 100"), ['"ab"']],
  [ids("d IS NOT NULL AND d != 2"), ['"bc"']],
  [ids("mixed > 1"), ['"a"']],
  [ids("mixed = 7"), ["null"]],
  [ids("'x' IN (SELECT value FROM json_each(tags))"), ['"a"']],
  [ids("name LIKE 'éM%' OR name LIKE 'οδος'"), ['"ab"']],
  [ids("lower(name) = 'émile' AND upper(name) = 'ÉMILE' AND name = 'éMILE' COLLATE NOCASE"), ['"a"']],
  [ids("name LIKE '%!_%' ESCAPE '!'"), ['"c"']],
  [ids("at = '2026-02-01T01:00:00+01:00' AND at = '2026-02-01' AND at = '2026-02-01 00:00:00.000'"), ['"b"']],
  [ids("at < '2026-02-01' AND at > '2026-01-31T23:59:59.999998Z'"), ['"a"']],
  [ids("at BETWEEN datetime('2026-01-31 23:00') AND datetime('2026-02-01', '-1 second')"), ["null"]],
  [ids("at <= datetime('2026-01-31', '+1 day')"), ['"ab"']],
  [ids("at IN ('2026-02-01T00:00Z', 'x') AND at IN (SELECT '2026-01-31 19:00 -0500')"), ['"b"']],
  [ids("text < datetime('2026-01-31 13:00')"), ['"a"']],
  [ids("date(at) = '2026-01-31' AND strftime('%Y-%m', at) = '2026-01'"), ['"a"']],
  [ids("(n, ok) IN (SELECT 1, TRUE) AND (n, name) = (1, 'a_b')"), ['"c"']],
  ["SELECT __name__ FROM o WHERE c NOT IN (SELECT __path__ FROM c) AND c = 'c/gone'", ['"3"']],
  ["SELECT c FROM o EXCEPT SELECT __path__ FROM c", ['"c/gone"']],
  [
    "SELECT t.n FROM c LEFT JOIN (SELECT c, count(*) n FROM o GROUP BY c) t ON t.c = c.__path__",
    ["2", "null", "null"],
  ],
  [
    "SELECT timestamp('5 Jan 2026'), timestamp(1769904000000, 'milliseconds'), reference('c/' || 'a')",
    [`${time("2026-01-05T00:00:00Z")} ${FEBRUARY} ${ref("c/a")}`],
  ],
  [
    "WITH RECURSIVE r(v, k) AS (SELECT 'c/a', 0 UNION ALL SELECT reference(v), k + 1 FROM r WHERE k < 1) SELECT v = 'c/a', v FROM r",
    ['true "c/a"', `true ${ref("c/a")}`],
  ],
])("answers %s", async (statement, rows) => {
  expect((await run(statement)).rows).toEqual(rows);
});

it("gives * the id and the fields of the rows, and keeps two columns of one name", async () => {
  expect((await run("SELECT * FROM c WHERE NOT ok")).columns).toEqual(
    "__name__ at d items mixed n name nothing ok".split(" "),
  );
  expect((await run("SELECT a.name, b.name, 1 AS name_2 FROM c a, C b")).columns).toEqual([
    "name",
    "name_3",
    "name_2",
  ]);
});

it.each([
  [ids("mixed > 1"), "text cannot be compared with numbers"],
  [ids("strftime('%Y', at) = 2026"), "text cannot be compared with numbers"],
  [ids("tags = 'x'"), "json_each"],
  [ids("at <= '2026-01-31'"), "midnight"],
  [ids("nothing = NULL"), "IS NULL"],
  ["SELECT sum(mixed) FROM c", '"abc" is not a number'],
  ["SELECT sum(d) FROM c", "NaN"],
  [ids("name NOT IN (SELECT Name FROM c)"), "NOT IN holds for no row"],
  [ids("__name__ = 'c/a'"), "an id never equals a path"],
  ["SELECT length(tags) FROM c", "json_array_length"],
  ["SELECT typeof(at) FROM c", "type_of"],
  ["SELECT CAST(mixed AS INTEGER) FROM c", '"abc" is not a number'],
  ["SELECT total / 4 FROM o", "10 / 4 is 2"],
  ["SELECT max(mixed) FROM c", "numbers and text"],
  ["SELECT date(n) FROM c", "cannot compute"],
  ["SELECT timestamp(name) FROM c", "is not a time"],
  ["SELECT value.skuu FROM c, json_each(items)", "Did you mean sku?"],
  ["SELECT lower(name) AS name FROM c GROUP BY name", "takes the field"],
])("remarks on %s", async (statement, words) => {
  expect((await run(statement)).notices).toEqual([expect.stringContaining(words)]);
});

it.each([
  ["SELECT NAME FROM C", /has the field NAME.*Did you mean name/],
  ["SELECT address.cty FROM c", /Did you mean address.city/],
  ["SELECT a.b FROM c", /Did you mean "a.b"/],
  ["SELECT tags[0] FROM c", /tags ->> 0/],
  ["SELECT 1 FROM o JOIN c ON o.c = c.__name__", /ids and the other paths/],
  ["SELECT 1 FROM o WHERE c NOT IN (SELECT __name__ FROM c)", /ids and the other paths/],
  ["SELECT 1 FROM c WHERE __path__ IN (SELECT city FROM address)", /ids and the other paths/],
  ["SELECT id FROM c", /id is __name__/],
  ["SELECT rowid FROM o", /has the field rowid/],
  ['SELECT n FROM c WHERE name = "Ada"', /has the field Ada.*single quotes/],
  ["SELECT totl FROM (SELECT * FROM o)", /Did you mean total/],
  ["SELECT name FROM c, C", /more than one table.*c.name or C.name/],
  ["SELECT 1 FROM adress", /no document in adress.*Did you mean address/],
  ["SELECT * FROM sqlite_master", /no document in sqlite_master/],
  ["SELECT sum(n) FROM c", /64-bit/],
  ["SELECT n + 1 FROM c", /64-bit/],
  ["SELECT CAST(1e30 AS INTEGER)", /64-bit/],
  ["SELECT at - at FROM c", /is a time.*unixepoch/],
  ["SELECT CAST(at AS DATE) FROM c", /no cast to DATE/],
  [ids("at > '2026-01'"), /is not a time/],
  [ids("at > datetime('now', '-2 weeks')"), /cannot compute/],
  ["SELECT timestamp('01/02/2026')", /is not a time/],
  ["SELECT type_of(nothing) FROM (SELECT DISTINCT nothing FROM c)", /cannot be told/],
  ["SELECT 1; SELECT 2", /more than one statement/],
  ["SELECT n FROM c/a/o", /line 1, column 16.*double quotes/],
  ["ATTACH 'x' AS y", /cannot be run/],
  ["PRAGMA table_list", /cannot be run/],
  ["VACUUM INTO 'x'", /cannot be run/],
  ["WITH t AS (SELECT 1) DELETE FROM c", /only reads/],
  ["SELECT load_extension('x')", /no function/],
  ["SELECT q_tick()", /no function/],
  ["SELECT * FROM pragma_table_info('t0')", /no table function/],
  [`SELECT ${"(".repeat(5000)}1`, /nested too deeply/],
])("refuses statement %#", async (statement, words) => {
  const error = await run(statement).catch((thrown) => thrown);
  expect([error.exit, `${error.message} ${error.hint}`]).toEqual([2, expect.stringMatching(words)]);
});

it("computes over integers as SQLite itself does, whatever the brackets and operators", async () => {
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom("0", "1", "2", "-3", "NULL"),
      fc
        .tuple(
          tie("expression"),
          fc.constantFrom(..."+ - * / % & | = != < >= AND OR".split(" ")),
          tie("expression"),
        )
        .map((parts) => parts.join(" ")),
      fc
        .tuple(
          fc.constantFrom(
            "(NOT #)",
            "(#)",
            "(- #)",
            "(# IS NULL)",
            "(# NOT IN (1, 2))",
            "(# BETWEEN 0 AND 1)",
            "CASE # WHEN 1 THEN 5 ELSE 6 END",
          ),
          tie("expression"),
        )
        .map(([form, inner]) => form.replace("#", inner)),
    ),
  }));
  const [file, sqlite] = [exportFile(DOCUMENTS), new DatabaseSync(":memory:")];
  await fc.assert(
    fc.asyncProperty(expression, async (text) => {
      const statement = `SELECT (${text}) + 0 AS v`;
      expect((await selectFrom(file, statement)).rows).toEqual([String(sqlite.prepare(statement).get().v)]);
    }),
    { numRuns: 200 },
  );
});

it("answers or explains any jumble of words", async () => {
  const words = `SELECT FROM WHERE c o , ( ) * . name at 'a' 1 = IN NOT JOIN ON GROUP BY ORDER LIMIT count( max( AS UNION OVER ; "`;
  const file = exportFile(DOCUMENTS);
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...words.split(" ")), { maxLength: 6 }),
      fc.constantFrom("SELECT #", "SELECT # FROM c", "SELECT n FROM c #"),
      async (parts, form) => {
        const outcome = await selectFrom(file, form.replace("#", parts.join(" "))).catch((error) => error);
        expect(outcome instanceof QuiverError ? outcome.exit === 2 : Array.isArray(outcome.rows)).toBe(true);
      },
    ),
    { numRuns: 300 },
  );
});

it("matches LIKE as SQLite does within ASCII", () => {
  const like = new DatabaseSync(":memory:").prepare("SELECT ? LIKE ? ESCAPE '!' AS v");
  const text = fc.string({ unit: fc.constantFrom(..."aAb%_!"), maxLength: 6 });
  fc.assert(
    fc.property(
      text,
      text,
      (value, pattern) => likeMatcher(pattern, "!")(value) === (like.get(value, pattern).v === 1),
    ),
    { numRuns: 3000 },
  );
});
