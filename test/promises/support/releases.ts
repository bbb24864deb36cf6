import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

export const ROOT = join(import.meta.dirname, "..", "..", "..");
export const PACKAGE = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
export const FIXTURES = join(import.meta.dirname, "..", "fixtures");

/** The folder that the recorder is filling. The tests then write what they see, and compare nothing. */
export const RECORDING = process.env.QUIVER_RECORD_PROMISES;

/** `[release, content]` for each release that recorded `name`. It is an error if none did. */
export function recordings(name) {
  const found = readdirSync(FIXTURES)
    .map((release) => [release, join(FIXTURES, release, `${name}.json`)])
    .filter(([, file]) => existsSync(file))
    .map(([release, file]) => [release, JSON.parse(readFileSync(file, "utf8"))]);
  if (found.length === 0) throw new Error(`No release has recorded ${name}. See the page on releasing.`);
  return found;
}

/** JSON that is spread over lines only down to `depth`, which keeps a recording short and easy to review. */
function layOut(value, depth, indent = "") {
  if (depth === 0 || typeof value !== "object" || Object.keys(value).length === 0)
    return JSON.stringify(value);
  const isList = Array.isArray(value);
  const lines = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .map(
      ([key, item]) =>
        `${indent} ${isList ? "" : `${JSON.stringify(key)}: `}${layOut(item, depth - 1, `${indent} `)}`,
    );
  return `${isList ? "[" : "{"}\n${lines.join(",\n")}\n${indent}${isList ? "]" : "}"}`;
}

export function saveRecording(name, content, depth) {
  const file = join(RECORDING, `${name}.json`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `${layOut(content, depth)}\n`, { flag: "wx" });
}
