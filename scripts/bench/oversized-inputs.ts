import { gzipSync } from "node:zlib";

/** An input past a stated limit, given on standard input, and the words that must refuse it. */
export interface OversizedInput {
  name: string;
  command: readonly [executable: string, ...args: string[]];
  pieces(): Iterable<string | Buffer>;
  refusal: string;
}

type Pieces = OversizedInput["pieces"];

function repeated(head: string, unit: string, count: number, tail = ""): Pieces {
  const perPiece = 20_000;
  return function* () {
    yield head;
    const piece = Buffer.from(unit.repeat(perPiece));
    for (let done = 0; done < count; done += perPiece) yield piece;
    yield tail;
  };
}

const endless = (head: string, unit: string) => repeated(head, unit, Number.POSITIVE_INFINITY);

function gzipBomb(unit: string): Pieces {
  return function* () {
    for (const member = gzipSync(unit.repeat(4_000_000)); ; ) yield member;
  };
}

const numbered = (count: number, item: (n: number) => string) =>
  Array.from({ length: count }, (_, n) => item(n)).join(",");

const ones = repeated("[", "1,", 15_000_000, "1]");
const maps = repeated('{"a":[', "{},", 2_600_000, "{}]}");
const keys = () => [`{${numbered(300_000, (n) => `"k${n}":1`)}}`];
const columns = () => [`${numbered(200_000, (n) => `c${n}`)}\n`, `${numbered(200_000, () => "1")}\n`];

const SET = ["fs-data", "set", "c/d", "--data", "-"] as const;
const IMPORT = ["fs-data", "import", "-", "--into", "c"] as const;
const ROW_COMMANDS = [
  IMPORT,
  ["gen-batch", "submit", "-"],
  ["gen-image", "generate", "--from", "-"],
] as const;
const EMBED = ["gen-text", "embed", "--lines", "-"] as const;

const input = (command: OversizedInput["command"], what: string, pieces: Pieces, refusal: string) => ({
  name: `${command[0]} ${command[1]}, ${what}`,
  command,
  pieces,
  refusal,
});

export const OVERSIZED_INPUTS: OversizedInput[] = [
  input(SET, "30 MB of [1,1,…]", ones, "more than 2100000 values"),
  input(SET, "300,000 keys", keys, "more than 250000 keys"),
  input(
    SET,
    "2,099,000 different numbers",
    () => [`{"a":[${numbered(2_099_000, String)}]}`],
    "no document holds",
  ),
  input(SET, "deep nesting", repeated("", "[", 1_000_000), "nested deeper than 200"),
  input(SET, "30 MB of empty lines", repeated("", "\n", 30_000_000, "x"), "line 30000001, column 1"),
  input(SET, "a name of 30 MB", repeated('{"$', "k", 30_000_000, '":1}'), "unknown tag"),
  input(["fs-data", "batch", "--data", "-"], "7.8 MB of [{},{},…]", maps, "more than 2100000 values"),
  input(
    ["fs-data", "query", "c", "--where", "-"],
    "an endless filter",
    endless("", "a=1&&"),
    "limit of 1 MiB",
  ),
  input(IMPORT, "an endless string", endless('{"a":"', "漢字"), "more than 48 MiB"),
  input(IMPORT, "an endless array of numbers", endless("[", "1,"), "not an object"),
  ...ROW_COMMANDS.flatMap((command) => [
    input(command, "7.8 MB of [{},{},…]", maps, "line 1: the JSON holds more than"),
    input(command, "200,000 columns", columns, "line 1 has more than 150000 cells"),
    input(command, "an endless line", endless("", "ab"), "line 1: a row of more than 24 MiB"),
    input(
      command,
      "an endless quote",
      endless('prompt,key\n"', "text\n"),
      "line 2: a row of more than 24 MiB",
    ),
    input(command, "endless zero bytes", endless("", "\0"), "is not text"),
    input(command, "endless empty rows", endless("prompt,key\n", ",\n"), "more than 1100000 lines"),
    input(command, "a gzip bomb", gzipBomb("a"), "a row of more than 24 MiB"),
  ]),
  input(EMBED, "endless lines", endless("", "a\n"), "2000000 lines"),
  input(EMBED, "a gzip bomb of empty lines", gzipBomb("\n"), "more than 1100000 lines"),
  input(["gen-text", "ask", "hi", "--schema", "-"], "a schema of 30 MB", ones, "more than 500000 values"),
  input(
    ["gen-text", "ask", "hi", "--tools", "-"],
    "3 MB of tools",
    repeated("[", "{},", 1e6, "{}]"),
    "500000 values",
  ),
  input(["gen-live", "talk", "--audio", "-"], "endless zero bytes", endless("", "\0"), "not a WAV file"),
  input(["gen-research", "start", "-"], "an endless question", endless("", "why "), "limit of 32 MiB"),
  input(["gen-quota", "explain", "-"], "an endless error", endless("", "{"), "limit of 32 MiB"),
  input(
    ["fs-admin", "apply-indexes", "-"],
    "3 MB of indexes",
    repeated('{"indexes":[', "{},", 1e6, "{}]}"),
    "500000 values",
  ),
  input(
    ["sub-agent", "run", "a", "--agent", "x", "--prompt-file", "-"],
    "an endless prompt",
    endless("", "go "),
    "larger than the limit",
  ),
];
