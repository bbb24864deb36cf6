import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../skills.ts";

const PACKAGE_FOLDER = /^.*node_modules\/(@[^/]+\/)?[^/]+/;
const LEGAL_FILE = /^(licen[cs]e|copying|notice)/i;
const RULE = "=".repeat(78);

/** Bun's npm packages hold no licence text, so its section can only point to it. */
const BUN_NOTE = `The executable contains the Bun runtime. Bun links JavaScriptCore and WebKit (LGPL-2) and other
libraries statically. Their licences, and how to relink Bun with a changed JavaScriptCore, are in LICENSE.md
of Bun's repository, at the tag of this version.`;

function section(folder: string, note?: string): string {
  const path = join(ROOT, folder);
  const { name, version, license, repository } = JSON.parse(readFileSync(join(path, "package.json"), "utf8"));
  const texts = readdirSync(path, { withFileTypes: true })
    .filter((entry) => entry.isFile() && LEGAL_FILE.test(entry.name))
    .map((entry) => readFileSync(join(path, entry.name), "utf8").trim());
  if (!license && texts.length === 0) throw new Error(`${name} states no licence, so it cannot be shipped`);
  const heading = [
    RULE,
    `${name} ${version} (${license ?? "see below"})`,
    repository?.url ?? repository,
    RULE,
  ];
  const body = note ?? (texts.join("\n\n") || "The package names its licence and holds no text of it.");
  return `${heading.filter(Boolean).join("\n")}\n\n${body}\n`;
}

/** The licence of the runtime, and of each package that one of the compiler's `inputs` belongs to. */
export function thirdPartyLicences(inputs: string[]): string {
  const folders = inputs.flatMap((input) => PACKAGE_FOLDER.exec(input.replaceAll("\\", "/"))?.[0] ?? []);
  const packages = [...new Set(folders)].sort().map((folder) => section(folder));
  return [section("node_modules/bun", BUN_NOTE), ...packages].join("\n");
}
