import { existsSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { Exit, QuiverError } from "../../base/error.ts";
import { OutputFile } from "../../base/files/output-file.ts";
import { textLines, textPieces } from "../../base/files/text-stream.ts";
import { tryParseJson } from "../../base/json/json.ts";
import { DAY } from "../../base/time.ts";
import type { Settings } from "../../state/settings.ts";
import {
  isSetAside,
  PRIVATE_FILE,
  STATE_UNAVAILABLE,
  setAsideCommand,
  stateFolder,
} from "../../state/state-folder.ts";

/** The number is the version of the files' format. */
const FOLDER = "batch-rows-1";

const keptRow = z.object({ key: z.string(), request: z.unknown() });

export interface KeptRow extends z.infer<typeof keptRow> {
  /** The row as it was sent, with every number as it was spelled. */
  line: string;
}

/** Each job's rows as they were sent. They give results their order, and failed rows their requests. */
export class KeptRows {
  private readonly settings: Settings;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  path(tag: string): string {
    return join(this.settings.stateDir, FOLDER, `${tag}.jsonl`);
  }

  /** A file to commit under `path(tag)` once there is a tag. */
  draft(): OutputFile {
    return new OutputFile(join(stateFolder(this.settings, FOLDER), "draft"), { mode: PRIVATE_FILE });
  }

  has(tag: string): boolean {
    return existsSync(this.path(tag));
  }

  /** `expected` is Google's count. A file that is cut short would hide rows that have no result. */
  async *read(tag: string, expected = 0): AsyncGenerator<KeptRow> {
    let rows = 0;
    for await (const { text } of textLines(textPieces(this.path(tag)), Number.POSITIVE_INFINITY)) {
      const { data } = keptRow.safeParse(tryParseJson(text));
      if (!data) throw this.damaged(tag);
      rows++;
      yield { ...data, line: text };
    }
    if (rows < Math.max(1, expected)) throw this.damaged(tag);
  }

  remove(tag: string): void {
    rmSync(this.path(tag), { force: true });
  }

  /** Removes what killed runs left behind. A recent file may belong to a run that is still uploading. */
  sweep(tags: string[]): void {
    const folder = stateFolder(this.settings, FOLDER);
    const wanted = new Set(tags.map((tag) => this.path(tag)));
    for (const path of readdirSync(folder).map((name) => join(folder, name))) {
      const changed = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      if (!wanted.has(path) && !isSetAside(path) && changed < Date.now() - DAY) rmSync(path, { force: true });
    }
  }

  private damaged(tag: string): QuiverError {
    const path = this.path(tag);
    return new QuiverError({
      exit: Exit.failed,
      code: STATE_UNAVAILABLE,
      message: `${path}, the copy of this job's rows, is damaged`,
      hint: `Do not submit them again. Fetching is free, and gives the results in Google's order once you have run: ${setAsideCommand(path)}`,
      fields: { damaged: path },
    });
  }
}
