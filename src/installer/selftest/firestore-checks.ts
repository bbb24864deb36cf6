import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { shellCommand } from "../../base/shell.ts";
import type { Runtime } from "../../state/runtime.ts";
import { type CheckResult, check, expectText, type Run, skipped } from "./check.ts";

const VALUES = ['"big":9007199254740993', '"double":10.0', '"n":1', '"text":"é 林"'];

export interface FirestoreTarget {
  /** `--project` and `--database`, as given. */
  flags: string[];
  /** An empty folder. */
  scratch: string;
}

/** What to do in a collection that nobody else uses, in order. */
function steps(fsData: (...args: string[]) => Promise<string>, collection: string, scratch: string) {
  const document = `${collection}/a`;
  const stored = async (...parts: string[]) => expectText(await fsData("get", document), ...parts);
  return {
    "create and read exact values": async () => {
      await fsData("create", document, "--data", `{${VALUES}}`);
      await stored(...VALUES);
    },
    "update and undo": async () => {
      for (const data of ['{"n":2}', '{"n":{"$increment":1}}']) {
        const { undo } = JSON.parse(await fsData("update", document, "--data", data));
        await stored('"n":2');
        await fsData("undo", undo);
        await stored(...VALUES);
      }
    },
    "query and count": async () => {
      expectText(await fsData("query", collection, "--where", "n == 1"), document);
      expectText(await fsData("count", collection), '"count":1');
    },
    "bulk update": async () => {
      await fsData("update-where", collection, "--where", "n == 1", "--data", '{"n":3}', "--yes");
      await stored('"n":3');
    },
    "export below a missing parent": async () => {
      const [child, file] = [`${collection}/0/${collection}/b`, join(scratch, "export.jsonl")];
      await fsData("set", child, "--data", "{}");
      await fsData("export", collection, "--recursive", "--out", file);
      expectText(readFileSync(file, "utf8"), `"${child}"`, `"${document}"`);
    },
    watch: async () => expectText(await fsData("watch", document, "--max-events", "1"), document),
  };
}

/** Works in a scratch collection, and removes it whatever happens. `hide` is told the project's id. */
export async function* firestoreChecks(
  run: Run,
  { flags, scratch }: FirestoreTarget,
  { signal, notice }: Runtime,
  hide: (text: string) => void,
): AsyncGenerator<CheckResult> {
  const fsData = (...args: string[]) => run("fs-data", ...args, ...flags);
  const collection = `quiver-selftest-${randomBytes(6).toString("hex")}`;

  const connected = await check("firestore: connect", async () => {
    const request = await fsData("get", `${collection}/a`, "--dry-run");
    for (const id of request.match(/projects\/([^/]+)\/databases\/([^/]+)/)?.slice(1) ?? []) hide(id);
    expectText(await fsData("count", collection), '"count":0');
  });
  yield /^no Google Cloud project is set/.test(connected.reason ?? "")
    ? skipped("firestore", "no project is set: add --project ID")
    : connected;
  if (connected.status !== "passed") return;

  const removal = ["delete", collection, "--recursive", "--yes", "--no-undo"];
  let removed: CheckResult;
  try {
    for (const [name, work] of Object.entries(steps(fsData, collection, scratch))) {
      signal.throwIfAborted();
      yield await check(`firestore: ${name}`, work);
    }
  } finally {
    removed = await check("firestore: remove the scratch collection", () => fsData(...removal));
    if (removed.status === "failed") {
      notice(
        `The scratch collection is still there. Run: ${shellCommand(["fs-data", ...removal, ...flags])}`,
      );
    }
  }
  yield removed;

  const admin = await check("firestore: Admin API", () => run("fs-admin", "get-database", ...flags));
  yield /emulator has no Admin API/.test(admin.reason ?? "")
    ? skipped(admin.check, "an emulator has none")
    : admin;
}
