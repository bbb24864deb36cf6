import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import * as z from "zod/mini";
import { Exit, QuiverError, systemCode } from "../../base/error.ts";
import { MIB } from "../../base/files/input-file.ts";

/** A process, told apart from a later one with the same id by when it started. */
export const ProcessId = z.object({ pid: z.int().check(z.minimum(2)), started: z.string() });
export type ProcessId = z.infer<typeof ProcessId>;

export interface ProcessRow extends ProcessId {
  parent: number;
  group: number;
}

export interface ProcessTable {
  /** Every live process, or the one with this id. Zombies are left out. */
  rows(pid?: number): ProcessRow[];
  /** The ids of the processes that have `text` in their environment, where the system tells. */
  carrying(text: string): number[];
  /** How often it is reasonable to ask. */
  pollMs: number;
}

/** A process may end, or be another user's, at any point. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "latin1");
  } catch {
    return "";
  }
}

function procIds(): number[] {
  return readdirSync("/proc")
    .map((name) => Number(name))
    .filter(Number.isInteger);
}

export const procTable: ProcessTable = {
  pollMs: 50,
  rows(only) {
    const boot = readProc("sys/kernel/random/boot_id").trim();
    return (only === undefined ? procIds() : [only]).flatMap((pid) => {
      const stat = readProc(`${pid}/stat`);
      // The name before these fields is in brackets, and may itself hold brackets and spaces.
      const [state, parent, group, ...rest] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
      if (!state || state === "Z" || state === "X") return [];
      return [{ pid, parent: Number(parent), group: Number(group), started: `${boot} ${rest[16]}` }];
    });
  },
  carrying: (text) => procIds().filter((pid) => readProc(`${pid}/environ`).includes(text)),
};

function linesOf(file: string, args: string[]): string[] {
  // A start time must read the same whoever asks.
  const env = { ...process.env, LC_ALL: "C", TZ: "UTC" };
  const { stdout, error } = spawnSync(file, args, {
    env,
    encoding: "latin1",
    maxBuffer: 256 * MIB,
    windowsHide: true,
  });
  if (!error) return stdout.split(/\r?\n/);
  throw new QuiverError({
    exit: Exit.failed,
    code: "NO_PROCESS_TABLE",
    message: `cannot list processes with ${file}: ${error.message}`,
    hint: `Run sub-agent where ${file} may run; a host's sandbox may forbid it.`,
  });
}

/** Lines of `PID PARENT GROUP STATE STARTED…`. */
function parseRows(lines: string[]): ProcessRow[] {
  return lines.flatMap((line) => {
    const [pid, parent, group, state, ...started] = line.trim().split(/\s+/);
    if (!state || state.startsWith("Z")) return [];
    return [{ pid: Number(pid), parent: Number(parent), group: Number(group), started: started.join(" ") }];
  });
}

export const psTable: ProcessTable = {
  pollMs: 250,
  rows(pid) {
    const columns = ["pid", "ppid", "pgid", "stat", "lstart"].flatMap((name) => ["-o", `${name}=`]);
    return parseRows(linesOf("/bin/ps", [...(pid === undefined ? ["-A"] : ["-p", `${pid}`]), ...columns]));
  },
  carrying(text) {
    const withEnvironment = process.platform === "darwin" ? ["-A", "-E", "-ww"] : ["axeww"];
    const lines = linesOf("/bin/ps", [...withEnvironment, "-o", "pid=", "-o", "command="]);
    return lines.filter((line) => line.includes(text)).map((line) => Number.parseInt(line, 10));
  },
};

const windowsTable: ProcessTable = {
  pollMs: 1000,
  rows(pid) {
    const query = `Get-CimInstance Win32_Process${pid === undefined ? "" : ` -Filter 'ProcessId=${pid}'`}`;
    const row = "'{0} {1} 0 R {2}' -f $_.ProcessId, $_.ParentProcessId, $_.CreationDate.ToFileTimeUtc()";
    const rows = parseRows(linesOf("powershell.exe", ["-NoProfile", "-Command", `${query} | % { ${row} }`]));
    // An orphan keeps its dead parent's id, which a younger process may have taken.
    const starts = new Map(rows.map(({ pid, started }) => [pid, Number(started)]));
    return rows.map((row) =>
      (starts.get(row.parent) ?? 0) > Number(row.started) ? { ...row, parent: 0 } : row,
    );
  },
  carrying: () => [],
};

export const processTable =
  process.platform === "linux" ? procTable : process.platform === "win32" ? windowsTable : psTable;

/** Undefined where the process has already ended. */
export function identify(pid: number): ProcessId | undefined {
  const [row] = processTable.rows(pid);
  return row && { pid, started: row.started };
}

export function isAlive(id: ProcessId | undefined): boolean {
  if (!id) return false;
  try {
    process.kill(id.pid, 0);
  } catch (error) {
    if (systemCode(error) === "ESRCH") return false;
  }
  return identify(id.pid)?.started === id.started;
}

/** The processes above this one, nearest first. */
export function ancestors(): ProcessRow[] {
  const rows = new Map(processTable.rows().map((row) => [row.pid, row]));
  const found = new Set<ProcessRow>();
  for (let row = rows.get(process.ppid); row && !found.has(row); row = rows.get(row.parent)) found.add(row);
  return [...found];
}

export function isSameProcess(a: ProcessId, b: ProcessId | undefined): boolean {
  return a.pid === b?.pid && a.started === b.started;
}
