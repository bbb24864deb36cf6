import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, expect, it } from "vitest";
import { QuiverError } from "../../../../src/base/error.ts";
import { fileDocuments } from "../../../../src/firestore/transfer/file-documents.ts";
import { bytes, entity, fragment, int, log, property } from "../../../support/backup-files.ts";

const folder = mkdtempSync(join(tmpdir(), "quiver-fuzz-"));
cpSync(join(import.meta.dirname, "fixtures", "emulator-export"), folder, { recursive: true });
afterAll(() => rmSync(folder, { recursive: true }));

const OUTPUT = join(folder, "all_namespaces/all_kinds/output-0");
const KIND = join(folder, "all_namespaces/all_kinds/all_namespaces_all_kinds.export_metadata");
const OVERALL = join(folder, "firestore_export.overall_export_metadata");
/** The first record, which holds a value of every type. */
const RECORD = readFileSync(OUTPUT).subarray(7, 7 + readFileSync(OUTPUT).readUInt16LE(4));

/** The documents, or the refusal. Any other failure is thrown. */
async function outcome(file, content) {
  const original = readFileSync(file);
  writeFileSync(file, content);
  try {
    return await Array.fromAsync(
      fileDocuments(folder, { signal: new AbortController().signal, notice() {} }),
    );
  } catch (error) {
    if (error instanceof QuiverError && error.exit === 2) return error;
    throw error;
  } finally {
    writeFileSync(file, original);
  }
}

/** `original` with a few stretches replaced, removed or inserted, and perhaps its end cut off. */
function mutated(original) {
  const place = fc.noBias(fc.oneof(fc.nat(original.length), fc.nat(Math.min(original.length, 400))));
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 0x7f, 0x80, 0xff, 0x0b, 0x0c, 19, 24, 31));
  const edit = fc.oneof(
    fc.tuple(place, fc.constant(1), fc.tuple(byte)),
    fc.tuple(place, fc.constantFrom(0, 2, 11, 32768), fc.array(byte, { maxLength: 11 })),
  );
  const apply = (content, [at, removed, added]) =>
    Buffer.concat([content.subarray(0, at), Buffer.from(added), content.subarray(at + removed)]);
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => edits.reduce(apply, original));
}

it.each([OUTPUT, KIND, OVERALL].map((file) => [file.split("/").at(-1), file]))(
  "a mutated %s is refused, or gives the same documents",
  async (_, file) => {
    const sound = await outcome(file, readFileSync(file));
    expect(sound).toHaveLength(2);
    const holds = fc.asyncProperty(mutated(readFileSync(file)), async (content) => {
      const result = await outcome(file, content);
      if (!(result instanceof QuiverError)) expect(result).toEqual(sound);
    });
    await fc.assert(holds, { numRuns: 250 });
  },
);

it("a mutated record under a right checksum is read or refused", async () => {
  const seen = { read: 0, refused: 0 };
  const holds = fc.asyncProperty(mutated(RECORD), async (record) => {
    const result = await outcome(OUTPUT, log([record, entity("k/z")]));
    seen[result instanceof QuiverError ? "refused" : "read"]++;
    if (result instanceof QuiverError) expect(result.message).toMatch(/output-0, byte 0\b(?!.*checksum)/);
  });
  await fc.assert(holds, { numRuns: 1500 });
  expect(Math.min(seen.read, seen.refused)).toBeGreaterThan(50);
});

it("a mutated list of parts under a right checksum is read or refused", async () => {
  const holds = fc.asyncProperty(mutated(readFileSync(OVERALL).subarray(15)), async (list) => {
    const result = await outcome(OVERALL, log([Buffer.from("3"), list]));
    if (!(result instanceof QuiverError)) expect([0, 2]).toContain(result.length);
  });
  await fc.assert(holds, { numRuns: 250 });
});

const repeated = (piece, count) => Buffer.alloc(piece.length * count, piece);
const nested = (depth) => (depth === 0 ? "" : property("m", bytes(3, nested(depth - 1)), { meaning: 19 }));

it.each([
  ["maps nest more than", () => log([entity("c/a", [nested(500)])])],
  ["no valid layout", () => log([entity("c/a", [repeated(Buffer.of(0x0b), 100_000)])])],
  ["runs past its end", () => log([entity("c/a", [Buffer.from("7affffffffffffff7f", "hex")])])],
  [
    "too many values",
    () => log([entity("c/a", [repeated(property("t", int(1, 0), { meaning: 7, multiple: 1 }), 150_000)])]),
  ],
  [
    "larger than the limit",
    () => Buffer.concat([fragment(2, Buffer.alloc(32761)), repeated(fragment(3, Buffer.alloc(32761)), 1100)]),
  ],
])("a record made to exhaust the stack or the memory is refused: %s", async (message, content) => {
  expect((await outcome(OUTPUT, content())).message).toContain(message);
});
