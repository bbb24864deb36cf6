import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../base/digest.ts";
import { skillPages, sourceFolder } from "./skill-files.ts";
import { SKILLS } from "./skills.ts";

/** The digest of every page of every release, by which an unchanged copy of an earlier one is known. */
export const RELEASED_PAGES = join(import.meta.dirname, "released-pages.txt");

/** Git may have changed the line ends. */
export function pageDigest(path: string): string {
  return digest(readFileSync(path, "utf8").replaceAll("\r\n", "\n"));
}

export function releasedPages(): string[] {
  return readFileSync(RELEASED_PAGES, "utf8").trim().split(/\s+/);
}

export function recordReleasedPages(): void {
  const current = SKILLS.map(sourceFolder).flatMap((folder) =>
    skillPages(folder).map((file) => pageDigest(join(folder, file))),
  );
  writeFileSync(RELEASED_PAGES, `${[...new Set([...releasedPages(), ...current])].join("\n")}\n`);
}
