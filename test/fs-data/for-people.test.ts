import { expect, it } from "vitest";
import { onTerminal } from "../support/terminal.ts";
import { database } from "./support/firestore.ts";

const BIO = "Wrote the first published algorithm for a machine, in notes that are longer than the paper";
const USERS = {
  "users/ada": { age: 36, bio: BIO },
  "users/lin": { age: 2n ** 53n + 1n, home: { city: "Bath" } },
};
const PLAIN = { NO_COLOR: "1" };
const ESCAPE = "\u001b";

async function shown(args, env = PLAIN) {
  const box = await database(undefined, USERS);
  const { output } = await onTerminal(box, "fs-data", args, env).done;
  return output.replaceAll("\r\n", "\n");
}

it("fits a table to the terminal, and says what it cut", async () => {
  const output = await shown(["list", "users", "--select", "age,bio", "--format", "table"]);
  expect(output.split("\n").filter((line) => line.length > 80)).toEqual([]);
  expect(output).toMatch(/users\/ada +36 +Wrote the first.*….*\nusers\/lin +9007199254740993 .*\n.*--full/);
});

it("cuts nothing with --full", async () => {
  const output = await shown(["list", "users", "--format", "table", "--full"]);
  expect(output.replace(/\s+/g, " ")).toContain(`bio ${BIO}`);
});

it("gives schema a row a field", async () => {
  const { stdout } = await (await database(undefined, USERS)).ok(["schema", "users", "--format", "table"]);
  expect(stdout.split("\n").map((line) => line.split(/ +/).slice(0, 3).join(" "))).toEqual([
    "field types present",
    "age integer 100%",
    "bio string 50%",
    "home map 50%",
    "home.city string 100%",
    "",
  ]);
});

it.each([
  [
    ["get", "users/x", "--format", "pretty"],
    {},
    /^Error: no document at users\/x\.\nHint: See the ids with:\n {2}fs-data list/,
  ],
  [["get", "users/x", "--format=table", "--nope"], {}, /^Error: unknown flag --nope\.\n/],
  [["quer"], { QUIVER_FORMAT: "table" }, /^Error: unknown command "quer"\.\nHint: Did you mean query\?/],
  [["list", "user"], { QUIVER_FORMAT: "pretty" }, /^Note: .*Did you mean users\?/s],
  [
    ["list", "users", "--limit", "1"],
    { QUIVER_FORMAT: "pretty" },
    /^\{\n {2}"path".*There is more.*--cursor \w/s,
  ],
  [["watch", "users/ada", "--max-events", "1"], { QUIVER_FORMAT: "table" }, /^\{\n {2}"/],
])("speaks to a person for %j with %j", async (args, env, expected) => {
  expect(await shown(args, { ...PLAIN, ...env })).toMatch(expected);
});

it.each([
  [[], {}],
  [["--format", "json"], { QUIVER_FORMAT: "table" }],
  [[], { QUIVER_FORMAT: "table", GEMINI_CLI: "1" }],
  [[], { QUIVER_FORMAT: "pretty", CLAUDECODE: "1" }],
])("prints JSON on a terminal with %j and %j", async (flags, env) => {
  const lines = (await shown(["get", "users/ada", "users/x", ...flags], env)).trim().split("\n");
  const records = lines.map((line) => JSON.parse(line));
  expect([records[0].path, records.at(-1).error.hint]).toEqual(["users/ada", expect.any(String)]);
});

it("keeps QUIVER_FORMAT from pipes and files", async () => {
  const box = await database(undefined, USERS);
  const env = { QUIVER_FORMAT: "table" };
  expect((await box.ok(["get", "users/ada"], { env })).record.path).toBe("users/ada");
  expect((await box.run(["get", "users/x"], { env })).error.code).toBe("NOT_FOUND");
  await onTerminal(box, "fs-data", ["get", "users/ada", "--out", "ada"], env).done;
  expect(JSON.parse(box.read("ada")).path).toBe("users/ada");
});

it.each([[["get", "users/ada", "--format", "pretty"]], [["get", "--help"]]])(
  "colours %j, unless NO_COLOR is set or an agent reads it",
  async (args) => {
    const outputs = await Promise.all([{}, PLAIN, { GEMINI_CLI: "1" }].map((env) => shown(args, env)));
    expect(outputs.map((output) => output.includes(ESCAPE))).toEqual([true, false, false]);
  },
);

it("lets no control sequence from the data through a sentence", async () => {
  const output = await shown(["get", `users/${ESCAPE}[2Jx`, "--format", "table"]);
  expect([output.startsWith("Error:"), output.includes(ESCAPE)]).toEqual([true, false]);
});
