import type { OutputFile } from "../base/output-file.ts";
import type { Format } from "./common-flags.ts";
import type { Reporter } from "./reporter.ts";
import { STDOUT, safeJson, safeProse, writeAll, writeInBackground } from "./terminal.ts";

/** Writes a command's output in one format, to stdout or to the `--out` file. */
export class Printer {
  /** For a duplex command only: settles once stdout has taken all that was written. */
  drained: Promise<void> | undefined;
  private readonly format: Format;
  private readonly reporter: Reporter;
  private readonly file: OutputFile | undefined;
  /** A table's columns are known only once its last record is. */
  private readonly held: object[] = [];
  private midLine = false;
  private records = 0;

  constructor(format: Format, reporter: Reporter, file?: OutputFile, duplex = false) {
    this.drained = duplex ? Promise.resolve() : undefined;
    this.format = format;
    this.reporter = reporter;
    this.file = file;
  }

  record(record: object): void {
    this.records++;
    this.endLine();
    if (this.tabular) this.held.push(record);
    else this.write(`${safeJson(record, this.format === "pretty" ? 2 : undefined)}\n`);
  }

  prose(text: string): void {
    const safe = safeProse(text);
    if (safe === "") return;
    this.write(safe);
    this.midLine = !safe.endsWith("\n");
  }

  write(content: string | Uint8Array): void {
    if (this.file) {
      this.file.write(content);
      return;
    }
    this.reporter.sawOutput();
    if (this.drained) this.drained = this.drained.then(() => writeInBackground(STDOUT, content));
    else writeAll(STDOUT, content);
  }

  /** Writes what is held back. Called after a failure too, so that the results before it are seen. */
  async flush(): Promise<void> {
    this.endLine();
    if (this.held.length === 0) return;
    const { renderCsv, renderTable } = await import("./tabular.ts");
    const records = this.held.splice(0);
    if (this.format === "table") this.write(renderTable(records));
    else this.write(this.file ? renderCsv(records) : safeProse(renderCsv(records)));
    await this.drained;
  }

  /** Ends the output. A `cursor` says that the list goes on. */
  async finish(cursor?: string): Promise<void> {
    await this.flush();
    const more = cursor === undefined ? undefined : { more: true, cursor };
    if (this.file) {
      this.file.commit();
      writeAll(STDOUT, `${safeJson({ out: this.file.path, records: this.records, ...more })}\n`);
    } else if (more && this.tabular) this.reporter.line(more);
    else if (more) this.write(`${safeJson(more)}\n`);
  }

  private get tabular(): boolean {
    return this.format === "table" || this.format === "csv";
  }

  private endLine(): void {
    if (this.midLine) this.write("\n");
    this.midLine = false;
  }
}
