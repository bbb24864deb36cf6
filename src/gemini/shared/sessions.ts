import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import type * as z from "zod/mini";
import { Exit, notFoundError, QuiverError, usageError } from "../../base/error.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import type { Runtime } from "../../state/runtime.ts";
import {
  isAbsent,
  PRIVATE_FILE,
  setAsideCommand,
  stateError,
  stateFolder,
  tooNewError,
} from "../../state/state-folder.ts";
import { waitForLock } from "./wait-for-lock.ts";

export interface SessionFormat<T> {
  /** Each executable has its own names: `image`, `text`, `live`. */
  kind: string;
  version: number;
  /** Use loose objects for what the model sent, so that nothing of it is dropped. */
  schema: z.ZodMiniType<T>;
}

/** A session that no other run can change until `release`, or until this process ends. */
export interface HeldSession<T> {
  /** Undefined for a new session. */
  readonly data: T | undefined;
  save(data: T): void;
  /** Returns whether there was one. */
  delete(): boolean;
  release(): void;
}

const NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]*$/u;
const LONGEST_NAME_BYTES = 100;

export function parseSessionName(name: string): string {
  if (NAME.test(name) && Buffer.byteLength(name) <= LONGEST_NAME_BYTES) return name;
  throw usageError(
    `${JSON.stringify(name)} is not a session name`,
    `Use up to ${LONGEST_NAME_BYTES} letters, digits, dots, dashes and underscores, starting with a letter or digit.`,
  );
}

/** Named conversations, one JSON file each, replaced whole so that a reader never sees half of one. */
export class Sessions<T> {
  private readonly runtime: Runtime;
  private readonly format: SessionFormat<T>;

  constructor(runtime: Runtime, format: SessionFormat<T>) {
    this.runtime = runtime;
    this.format = format;
  }

  /** Newest first. */
  list(): { name: string; updateTime: string }[] {
    const files = isAbsent(this.folder) ? [] : readdirSync(this.folder);
    return files
      .flatMap((file) => {
        const stats = file.endsWith(".json") && statSync(join(this.folder, file), { throwIfNoEntry: false });
        return stats ? { name: file.slice(0, -".json".length), updateTime: stats.mtime.toISOString() } : [];
      })
      .sort((a, b) => Date.parse(b.updateTime) - Date.parse(a.updateTime));
  }

  missing(name: string): QuiverError {
    return notFoundError(
      `there is no session ${name}`,
      `See the names with: gen-${this.format.kind} sessions list`,
    );
  }

  /** A session that must exist. */
  get(name: string): T {
    const data = this.read(name);
    if (data === undefined) throw this.missing(name);
    return data;
  }

  private read(name: string): T | undefined {
    const path = this.path(name);
    if (isAbsent(path)) return undefined;
    let text: string;
    try {
      text = readFileSync(path, "utf8");
    } catch (error) {
      throw stateError(path, error);
    }
    const saved = tryParseJson(text);
    const { version, data } = isRecord(saved) ? saved : {};
    if (typeof version === "number" && version > this.format.version) {
      throw tooNewError(`session ${name}`, version, this.format.version);
    }
    const parsed = this.format.schema.safeParse(data);
    if (parsed.success) return parsed.data;
    throw new QuiverError({
      exit: Exit.failed,
      code: "SESSION_DAMAGED",
      message: `${path} is not a readable session`,
      hint: `Restore it from a backup. Or, to begin anew without its earlier turns, set it aside: ${setAsideCommand(path)}`,
    });
  }

  /** Waits for any other run on this session, within `--max-wait`. A dry run locks and saves nothing. */
  async hold(name: string, wait: { maxWait?: number; noWait?: boolean } = {}): Promise<HeldSession<T>> {
    const { settings, dryRun } = this.runtime;
    const { kind, version } = this.format;
    const path = this.path(name);
    const busy = {
      code: "SESSION_BUSY",
      message: `another run is using session ${name}`,
      hint: "Wait for that run to end. Another session name would begin without this one's turns.",
    };
    const lock = dryRun ? undefined : await waitForLock(this.runtime, `session-${kind}-${name}`, wait, busy);
    if (!dryRun) stateFolder(settings, "sessions", kind);
    let loaded: { data: T | undefined } | undefined;
    const load = () => {
      loaded ??= { data: this.read(name) };
      return loaded.data;
    };
    return {
      // Read on demand, so that a damaged session can still be deleted.
      get data() {
        return load();
      },
      save(data) {
        loaded = { data };
        try {
          if (!dryRun)
            writeOutputFile(path, JSON.stringify({ version, data }), { force: true, mode: PRIVATE_FILE });
        } catch (error) {
          const fault = stateError(path, error);
          throw fault.with({
            exit: Exit.partial,
            hint: `The reply is paid for, and the session lacks this turn. ${fault.hint}`,
          });
        }
      },
      delete() {
        const existed = existsSync(path);
        if (!dryRun) rmSync(path, { force: true });
        return existed;
      },
      release: () => lock?.release(),
    };
  }

  private get folder(): string {
    return join(this.runtime.settings.stateDir, "sessions", this.format.kind);
  }

  private path(name: string): string {
    return join(this.folder, `${parseSessionName(name)}.json`);
  }
}
