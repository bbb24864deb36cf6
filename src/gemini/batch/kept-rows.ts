import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { Exit, QuiverError } from "../../base/error.ts";
import { OutputFile, writeOutputFile } from "../../base/files/output-file.ts";
import { textLines, textPieces } from "../../base/files/text-stream.ts";
import { tryParseJson } from "../../base/json/json.ts";
import { DAY } from "../../base/time.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Settings } from "../../state/settings.ts";
import {
  isSetAside,
  PRIVATE_FILE,
  STATE_UNAVAILABLE,
  setAsideCommand,
  stateFolder,
} from "../../state/state-folder.ts";
import type { SentSchema } from "./row-schemas.ts";

/** The number is the version of the files' format. */
const FOLDER = "batch-rows-1";

const keptRow = z.object({ key: z.string(), request: z.unknown() });

const keptSchemas = z.array(z.object({ given: z.unknown(), sent: z.unknown() }));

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

  keepSchemas(tag: string, schemas: SentSchema[]): void {
    if (schemas.length > 0)
      writeOutputFile(this.schemasPath(tag), JSON.stringify(schemas), { mode: PRIVATE_FILE });
  }

  /** The schemas that the rows were given. Without them a reply is checked against what its row carries. */
  schemas(tag: string, { notice }: Pick<Runtime, "notice">): SentSchema[] {
    const path = this.schemasPath(tag);
    if (!existsSync(path)) return [];
    const { data } = keptSchemas.safeParse(tryParseJson(readFileSync(path, "utf8")));
    if (!data) notice(`${path} is damaged, so replies are checked only against the rules that were sent.`);
    return data ?? [];
  }

  remove(tag: string): void {
    rmSync(this.schemasPath(tag), { force: true });
    rmSync(this.path(tag), { force: true });
  }

  /** Removes what killed runs left behind. A recent file may belong to a run that is still uploading. */
  sweep(tags: string[]): void {
    const folder = stateFolder(this.settings, FOLDER);
    const wanted = new Set(tags.flatMap((tag) => [this.path(tag), this.schemasPath(tag)]));
    for (const path of readdirSync(folder).map((name) => join(folder, name))) {
      const changed = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      if (!wanted.has(path) && !isSetAside(path) && changed < Date.now() - DAY) rmSync(path, { force: true });
    }
  }

  private schemasPath(tag: string): string {
    return join(this.settings.stateDir, FOLDER, `${tag}.schemas.json`);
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
