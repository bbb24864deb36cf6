import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runTool } from "./tool.ts";

/** What the repository says about the version. */
export interface Checkout {
  version: string;
  lockfileVersion: string;
  commit: string;
  committed: Date;
  /** Whether any file differs from the commit. */
  dirty: boolean;
  /** The commit of each tag that starts with `v`. */
  tags: Map<string, string>;
}

export function readCheckout(root: string): Checkout {
  const git = (...args: string[]) => runTool("git", args, root);
  const versionIn = (file: string) => String(JSON.parse(readFileSync(join(root, file), "utf8")).version);
  // An annotated tag is an object of its own, and the starred field is the commit behind it.
  const tags = git("tag", "--list", "v*", "--format=%(refname:strip=2) %(objectname) %(*objectname)")
    .split("\n")
    .filter(Boolean)
    .map((line): [string, string] => {
      const [tag = "", object = "", peeled] = line.split(" ");
      return [tag, peeled || object];
    });
  return {
    version: versionIn("package.json"),
    lockfileVersion: versionIn("package-lock.json"),
    commit: git("rev-parse", "HEAD"),
    committed: new Date(git("log", "-1", "--format=%cI")),
    dirty: git("status", "--porcelain") !== "",
    tags: new Map(tags),
  };
}
