import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { declarationShortfalls } from "./support/declarations.ts";
import { FIXTURES, RECORDING } from "./support/releases.ts";
import { shapeOf, shortfalls } from "./support/shape.ts";

describe.skipIf(RECORDING).each(readdirSync(FIXTURES))("the recording of %s", (release) => {
  const read = (folder) =>
    readdirSync(join(FIXTURES, release, folder)).map((file) => [
      file.replace(".json", ""),
      JSON.parse(readFileSync(join(FIXTURES, release, folder, file), "utf8")),
    ]);
  const steps = () => read("outputs").flatMap(([, scenario]) => Object.entries(scenario));

  it("has a successful run of every command", () => {
    const lines = steps().flatMap(([line, { exit }]) =>
      exit === 0 && !line.includes("--dry-run") ? `${line} ` : [],
    );
    const commands = read("commands").flatMap(([program, declared]) =>
      Object.keys(declared).map((name) => `${program} ${name} `),
    );
    expect(commands.filter((command) => !lines.some((line) => line.startsWith(command)))).toEqual([]);
  });

  it("has every exit code", () => {
    expect(steps().map(([, { exit }]) => exit)).toEqual(
      expect.arrayContaining([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 130]),
    );
  });
});

describe("an output", () => {
  const released = [{ status: "done", usage: { total: 1 }, images: [{ path: "a" }] }, { more: true }];
  const [first, last] = released;
  const faults = (...records) => shortfalls(shapeOf(released), shapeOf(records));

  it("may gain fields and records, and change its values", () => {
    expect(faults({ other: 1 }, { ...first, cost: 1, usage: { total: 2, input: 1 } }, last)).toEqual([]);
  });

  it.each([
    [{ usage: {} }, "[].usage.total is gone"],
    [{ images: [{ path: 1 }] }, '[].images[].path was "string", and is "number"'],
    [{ images: [] }, "[].images is empty"],
    [{ status: "ok" }, '[].status was "=done", and is "=ok"'],
  ])("may not become %j", (change, fault) => {
    expect(faults({ ...first, ...change }, last)).toEqual([fault]);
  });
});

describe("a command", () => {
  const flag = { kind: "value", repeatable: true, choices: ["a", "b"], default: "a" };
  const released = { arguments: [{ required: true }], flags: { "--x": flag } };

  it("may gain optional input and choices, and require less", () => {
    const flags = { "--x": { ...flag, choices: ["a", "b", "c"] }, "--y": { kind: "toggle" } };
    expect(declarationShortfalls(released, { arguments: [{}, {}], flags })).toEqual([]);
  });

  it.each([
    [{ arguments: [] }, "argument 1 is gone"],
    [{ arguments: [{}, { required: true }] }, "argument 2 is new and required"],
    [{ arguments: [{ choices: ["a"] }] }, "argument 1 does not take any value"],
    [{ flags: {} }, "--x is gone"],
    [{ flags: { "--x": { ...flag, kind: "toggle" } } }, "--x was a value, and is a toggle"],
    [{ flags: { "--x": { ...flag, required: true } } }, "--x has become required"],
    [{ flags: { "--x": { ...flag, repeatable: undefined } } }, "--x cannot be repeated"],
    [{ flags: { "--x": { ...flag, choices: ["a"] } } }, "--x does not take b"],
    [{ flags: { "--x": { ...flag, default: "b" } } }, "--x does not default to a"],
  ])("may not become %j", (change, fault) => {
    expect(declarationShortfalls(released, { ...released, ...change })).toEqual([fault]);
  });
});
