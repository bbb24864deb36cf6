import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { executable } from "./sandbox.ts";

const env = { PATH: "/usr/bin:/bin" };
const PAGE = 4096;

/** Whether this user may mount a small disk in a namespace of their own. */
export const canMount =
  spawnSync("unshare", ["-rm", "mount", "-t", "tmpfs", "none", "/tmp"], { env }).status === 0;

/** Runs a command through `sh`, in which `"$@"` is that command. */
export function inShell(box, script, name, args) {
  return box.launch("/bin/sh", ["-c", script, "sh", executable(name), ...args], { env }).done;
}

/** Runs a command while `folder` is on a disk with `freeKib` to spare. Afterwards its files are on a roomy one. */
export function onSmallDisk(box, folder, freeKib, name, args) {
  mkdirSync(folder, { recursive: true });
  const script = `set -e; cp -a "$DISK" "$DISK.in"
    mount -t tmpfs -o size=$(( $(du -sk "$DISK" | cut -f1) + ${freeKib} ))k none "$DISK"
    cp -a "$DISK.in/." "$DISK"; code=0; "$@" || code=$?
    cp -a "$DISK" "$DISK.out"; umount "$DISK"; rm -r "$DISK" "$DISK.in"; mv "$DISK.out" "$DISK"; exit $code`;
  const words = ["-rm", "sh", "-c", script, "sh", executable(name), ...args];
  return box.launch("/usr/bin/unshare", words, { env: { ...env, DISK: folder } }).done;
}

export function runSql(path, sql) {
  const database = new DatabaseSync(path);
  database.exec(sql);
  database.close();
}

/** Changes a database's bytes, once all that it holds is in the one file. */
const rewrite = (change) => (path) => {
  runSql(path, "PRAGMA wal_checkpoint(TRUNCATE)");
  writeFileSync(path, change(readFileSync(path)));
};

/** Ways to damage a SQLite file. */
export const DAMAGE = {
  garbage: rewrite(() => "This is no database. ".repeat(500)),
  truncated: rewrite((bytes) => bytes.subarray(0, PAGE + 100)),
  empty: rewrite(() => ""),
  "bad pages": rewrite((bytes) => bytes.fill(0xa5, 2 * PAGE)),
  "a bad log"(path) {
    rmSync(`${path}-shm`, { force: true });
    writeFileSync(`${path}-wal`, "This is no log. ".repeat(500));
  },
};

/** The contents of the files that were set aside from `path`. */
export function setAsideFrom(path) {
  return readdirSync(dirname(path))
    .filter((name) => name.startsWith(`${basename(path)}.damaged-`) && /\d$/.test(name))
    .map((name) => readFileSync(join(dirname(path), name)));
}

/** Runs the command that a hint ends with. */
export function followHint(box, { hint }) {
  return box.launch("/bin/sh", ["-c", hint.slice(hint.indexOf("mv "))], { env }).done;
}
