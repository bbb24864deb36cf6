import type { OutputFile } from "../base/files/output-file.ts";
import type { ColumnOrder, Format } from "./command.ts";
import type { Reporter } from "./reporter.ts";
import { paintJson } from "./screen.ts";
import type { Layout } from "./table-layout.ts";
import type { Table } from "./tabular.ts";
import { STDOUT, safeJson, safeProse, writeAll, writeInBackground } from "./terminal.ts";

const WRITE_CHARACTERS = 64 * 1024;

interface Destination {
  file?: OutputFile | undefined;
  duplex?: boolean | undefined;
  /** Where a person is reading stdout, in a format for people. */
  layout?: Layout | undefined;
}

/** Writes a command's output in one format, to stdout or to the `--out` file. */
export class Printer {
  /** Settles once a table has taken all its records, or the stdout of a duplex command all that was written. */
  drained: Promise<void> | undefined;
  columnOrder: ColumnOrder | undefined;
  private readonly format: Format;
  private readonly reporter: Reporter;
  private readonly file: OutputFile | undefined;
  private readonly duplex: boolean;
  private readonly layout: Layout | undefined;
  private table: Promise<Table> | undefined;
  private midLine = false;
  private records = 0;

  constructor(format: Format, reporter: Reporter, { file, duplex = false, layout }: Destination = {}) {
    this.duplex = duplex;
    this.layout = layout;
    this.format = format;
    this.reporter = reporter;
    this.file = file;
  }

  record(record: object): void {
    this.records++;
    this.endLine();
    const { format } = this;
    if (format === "table" || format === "csv") {
      this.table ??= import("./tabular.ts").then(({ Table }) => new Table(format, this.layout));
      const { table } = this;
      this.enqueue(async () => (await table).add(record));
    } else {
      const json = safeJson(record, format === "pretty" ? 2 : undefined);
      this.write(`${this.layout ? paintJson(this.layout.screen, json) : json}\n`);
    }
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
    if (this.duplex) this.enqueue(() => writeInBackground(STDOUT, content));
    else writeAll(STDOUT, content);
  }

  /** Writes what is held back. Called after a failure too, so that the results before it are seen. */
  async flush(): Promise<void> {
    this.endLine();
    const table = await this.table;
    if (!table) return;
    this.table = undefined;
    await this.drained;
    const isRaw = this.file !== undefined || this.format === "table";
    let held = "";
    for (const line of table.lines(this.columnOrder?.arrange)) {
      held += isRaw ? line : safeProse(line);
      if (held.length < WRITE_CHARACTERS) continue;
      this.write(held);
      held = "";
      await this.drained;
    }
    this.write(held);
    await this.drained;
  }

  /** Ends the output. A `cursor` says that the list goes on. */
  async finish(cursor?: string): Promise<void> {
    await this.flush();
    const more = cursor === undefined ? undefined : { more: true, cursor };
    if (this.file) {
      this.file.commit();
      writeAll(STDOUT, `${safeJson({ out: this.file.path, records: this.records, ...more })}\n`);
    } else if (more && (this.tabular || this.layout)) this.reporter.line(more);
    else if (more) this.write(`${safeJson(more)}\n`);
  }

  private get tabular(): boolean {
    return this.format === "table" || this.format === "csv";
  }

  private enqueue(work: () => Promise<void>): void {
    this.drained = (this.drained ?? Promise.resolve()).then(work);
  }

  private endLine(): void {
    if (this.midLine) this.write("\n");
    this.midLine = false;
  }
}
