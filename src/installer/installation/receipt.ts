import { existsSync, lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { digest } from "../../base/digest.ts";
import { Exit, QuiverError } from "../../base/error.ts";
import { MIB, readText } from "../../base/files/input-file.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import { executableFile, filesUnder } from "../../build/skill-files.ts";
import type { Skill } from "../../build/skills.ts";
import { locateSkill, type SkillLocation } from "./location.ts";

const RECEIPT_FILE = ".quiver.json";
const FORMAT_VERSION = 1;

/** What a file manager leaves in any folder that it shows, and a killed setup in `bin`. */
export const LITTER = /(^|\/)(\.DS_Store|Thumbs\.db|desktop\.ini)$|^bin\/\./;

export const PLATFORM = `${process.platform}-${process.arch}`;

const Receipt = z.object({
  version: z.literal(FORMAT_VERSION),
  skill: z.string(),
  release: z.string(),
  platform: z.string(),
  /** The SHA-256 of each file as it was installed. */
  files: z.record(z.string(), z.string()),
  /** The links that `--bin-dir` made. */
  links: z.array(z.string()),
});

/** The proof that `quiver install` made a skill's folder. */
export type Receipt = z.infer<typeof Receipt>;

export interface Installed extends SkillLocation {
  receipt: Receipt;
}

function digests(folder: string): Record<string, string> {
  const files = filesUnder(folder).filter((file) => file !== RECEIPT_FILE && !LITTER.test(file));
  const contentOf = (path: string) => (lstatSync(path).isFile() ? readFileSync(path) : "");
  return Object.fromEntries(files.map((file) => [file, digest(contentOf(join(folder, file)))]));
}

function save(folder: string, receipt: Receipt): void {
  writeOutputFile(join(folder, RECEIPT_FILE), `${JSON.stringify(receipt, undefined, 2)}\n`, { force: true });
}

export function writeReceipt({ skill, folder }: SkillLocation, release: string, links: string[]): void {
  const receipt: Receipt = {
    version: FORMAT_VERSION,
    skill: skill.name,
    release,
    platform: PLATFORM,
    files: digests(folder),
    links,
  };
  save(folder, receipt);
}

/** Notes in a receipt that the executable was compiled again, here. */
export function recordExecutable({ skill, folder, receipt }: Installed): void {
  const file = `bin/${executableFile(skill)}`;
  const files = { ...receipt.files, [file]: digest(readFileSync(join(folder, file))) };
  save(folder, { ...receipt, platform: PLATFORM, files });
}

/** Undefined where the folder is absent or somebody else's. A link to a folder is never ours. */
export function readReceipt({ skill, folder }: SkillLocation): Receipt | undefined {
  const path = join(folder, RECEIPT_FILE);
  if (!existsSync(path) || !lstatSync(folder).isDirectory()) return undefined;
  const json = tryParseJson(readText(path, MIB));
  if (isRecord(json) && typeof json.version === "number" && json.version > FORMAT_VERSION) {
    throw new QuiverError({
      exit: Exit.conflict,
      code: "NEWER_FORMAT",
      message: `${folder} was installed by a newer quiver`,
      hint: "Upgrade quiver-skills, or delete that folder.",
    });
  }
  const { data } = Receipt.safeParse(json);
  return data?.skill === skill.name ? data : undefined;
}

/** Whether anything at all has this name, a broken link included. */
export function pathExists(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    return false;
  }
}

export function installedIn(skillsDirs: string[], skills: readonly Skill[]): Installed[] {
  const locations = skillsDirs.flatMap((skillsDir) => skills.map((skill) => locateSkill(skillsDir, skill)));
  return locations.flatMap((location) => {
    const receipt = readReceipt(location);
    return receipt ? [{ ...location, receipt }] : [];
  });
}

/** How a folder differs from its receipt. `changed` includes files that were added. */
export function compareFiles({ folder, receipt }: Installed): { changed: string[]; missing: string[] } {
  const present = digests(folder);
  return {
    changed: Object.keys(present).filter((file) => present[file] !== receipt.files[file]),
    missing: Object.keys(receipt.files).filter((file) => !(file in present)),
  };
}
