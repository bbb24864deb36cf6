import { dirname } from "node:path";
import { expect, it } from "vitest";
import { executable } from "../support/sandbox.ts";
import { anyEmulator, database, sdkClient } from "./support/firestore.ts";

/** A database that only flags lead to, and a shell that runs the command at the end of a hint. */
async function staging(paths) {
  const box = await database();
  const db = sdkClient(anyEmulator, box.project, "staging");
  for (const path of paths) await db.doc(path).set({});
  box.env.GOOGLE_CLOUD_PROJECT = "";
  box.env.FIRESTORE_EMULATOR_HOST = "";
  const flags = ["--project", box.project, "--database", "staging", "--emulator", anyEmulator.host];
  const env = { PATH: dirname(executable("fs-data")) };
  return {
    run: ([name, ...args]) => box.run([name, ...flags, ...args]),
    follow: (hint) => box.launch("/bin/sh", ["-c", hint.match(/fs-data .*/)[0]], { env }).done,
  };
}

it.each([
  [["delete", "c/a"], { count: 1, sample: [{ path: "c/a/s/1" }] }],
  [["delete", "c"], { count: 2 }],
  [["get", "c/b"], { path: "c/a" }],
  [["get", "--", "-odd/b"], { path: "-odd/a", missing: true }],
  [["update", "c/a", "--data", '{"n":1}', "--if-updated-at", "2020-01-01T00:00:00Z"], { path: "c/a" }],
  [["schema", "c/a/z"], { path: "c/a/s" }],
  [["list", "--", "-odd"], { path: "-odd/a", missing: true }],
])("gives after %j a command that reaches the same database", async (args, record) => {
  const { run, follow } = await staging(["c/a", "c/a/s/1", "-odd/a/s/1"]);
  const { error, notices } = await run(args);
  expect((await follow(error?.hint ?? notices[0])).record).toMatchObject(record);
});

it.each([[["list"]], [["query"]], [["count"]], [["export", "--out", "u.jsonl"]]])(
  "suggests a misspelt collection's name to %j",
  async (args) => {
    const box = await database(undefined, { "users/a": {} });
    expect((await box.ok([...args, "user"])).notices).toEqual([
      expect.stringContaining("Did you mean users?"),
    ]);
  },
);
