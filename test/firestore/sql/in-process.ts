import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { jsonOf } from "../../../src/firestore/sql/engine/cells.ts";
import { FileOrigin } from "../../../src/firestore/sql/origins/file.ts";
import { runSelect } from "../../../src/firestore/sql/select.ts";
import { Settings } from "../../../src/state/settings.ts";

export function testRuntime() {
  const notices = [];
  const notice = (text) => notices.push(text);
  return {
    settings: new Settings({}),
    signal: new AbortController().signal,
    dryRun: false,
    notices,
    notice,
    progress() {},
  };
}

/** Writes documents, each given as typed JSON text, in the form of an export. */
export function exportFile(documents) {
  const folder = mkdtempSync(join(tmpdir(), "quiver-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const lines = Object.entries(documents).map(([path, data]) => `{"path":"${path}","data":${data}}\n`);
  writeFileSync(join(folder, "export.jsonl"), lines.join(""));
  return join(folder, "export.jsonl");
}

/** A statement's columns, and each row as the typed JSON of its values with spaces between. */
export async function select(statement, runtime, origin) {
  const result = await runSelect(statement, runtime, {
    open: async () => origin,
    blocking: (work) => work(),
  });
  const rows = await Array.fromAsync(result.rows, ({ cells }) => cells.map(jsonOf).join(" "));
  return { columns: result.columns, rows, notices: runtime.notices };
}

export function selectFrom(file, statement) {
  const runtime = testRuntime();
  return select(statement, runtime, new FileOrigin(file, runtime, {}));
}
