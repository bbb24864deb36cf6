import { SECOND, sleep } from "../../base/time.ts";
import { isSameProcess, type ProcessId, type ProcessTable, processTable } from "./process-table.ts";

/** How long processes have to tidy up before they are killed. */
const GRACE_MS = 3 * SECOND;
/** A process that has become another user's, or hangs in the kernel, cannot be killed. */
const GIVE_UP_MS = 20 * SECOND;

export interface Tree {
  root: ProcessId | undefined;
  /** Found in the environment of whatever the root started, even after it has detached. */
  mark: string;
  /** The root's process group, from a caller that saw the root die a moment ago. */
  group?: number;
}

/** The live members: the known and the marked, their children, and the groups that they lead. */
function members(table: ProcessTable, { mark, group }: Tree, known: ProcessId[]): ProcessId[] {
  const rows = table.rows().filter(({ pid }) => pid !== process.pid);
  const marked = new Set(table.carrying(mark));
  const found = new Set(
    rows.filter(
      (row) => marked.has(row.pid) || row.group === group || known.some((id) => isSameProcess(row, id)),
    ),
  );
  for (const { pid } of found) {
    for (const row of rows) if (row.parent === pid || row.group === pid) found.add(row);
  }
  return [...found];
}

function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It ended meanwhile, or is not ours to end. The next look at the table tells which.
  }
}

/** Ends a process and all that it started, and nothing else. Returns the ids of any that would not end. */
export async function endTree(tree: Tree, table = processTable): Promise<number[]> {
  const start = Date.now();
  const asked = new Set<number>();
  let alive = members(table, tree, tree.root ? [tree.root] : []);
  while (alive.length > 0 && Date.now() - start < GIVE_UP_MS) {
    for (const { pid } of alive) {
      if (Date.now() - start > GRACE_MS) signal(pid, "SIGKILL");
      else if (!asked.has(pid)) signal(pid, "SIGTERM");
      asked.add(pid);
    }
    await sleep(table.pollMs);
    alive = members(table, tree, alive);
  }
  return alive.map(({ pid }) => pid);
}
