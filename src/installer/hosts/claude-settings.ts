import { existsSync, lstatSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import { type ExactJson, type ExactObject, parseExactJson, printableJson } from "../../base/json/json.ts";
import type { Settings } from "../../state/settings.ts";
import { claudeHome, realPath } from "./skills-dirs.ts";

/** The lists that we add to, and the section that holds each. */
const SECTIONS = { allow: "permissions", ask: "permissions", excludedCommands: "sandbox" };

export type ListName = keyof typeof SECTIONS;
export const LIST_NAMES: ListName[] = ["allow", "ask", "excludedCommands"];

export function claudeSettingsPath(settings: Settings): string {
  return join(claudeHome(settings), "settings.json");
}

/** The user's settings.json of Claude Code. Saving keeps every other value, its indentation, mode and link. */
export class ClaudeSettings {
  private readonly path: string;
  private readonly text: string;
  private readonly root: ExactObject;
  private changed = false;

  constructor(settings: Settings) {
    this.path = claudeSettingsPath(settings);
    let root: ExactJson;
    try {
      this.text = existsSync(this.path) ? readFileSync(this.path, "utf8") : "";
      root = parseExactJson(this.text.trim() || "{}");
    } catch (error) {
      throw this.unusable(messageOf(error));
    }
    if (!(root instanceof Map)) throw this.unusable("it is not a JSON object");
    this.root = root;
    for (const name of LIST_NAMES) this.list(name);
  }

  list(name: ListName): ExactJson[] {
    const list = this.section(name).get(name) ?? [];
    if (Array.isArray(list)) return list;
    throw this.unusable(`${SECTIONS[name]}.${name} is not a list`);
  }

  /** A list or section that this leaves empty goes too, so that taking entries back leaves no trace. */
  update(name: ListName, { add, remove }: { add: string[]; remove: string[] }): void {
    const before = this.list(name);
    const kept = before.filter((entry) => typeof entry !== "string" || !remove.includes(entry));
    const added = add.filter((entry) => !kept.includes(entry));
    if (kept.length === before.length && added.length === 0) return;
    this.changed = true;
    const section = this.section(name).set(name, [...kept, ...added]);
    this.root.set(SECTIONS[name], section);
    if (kept.length + added.length === 0) section.delete(name);
    if (section.size === 0) this.root.delete(SECTIONS[name]);
  }

  get isChanged(): boolean {
    return this.changed;
  }

  save(): void {
    if (!this.changed) return;
    if (this.root.size === 0 && lstatSync(this.path).isFile()) {
      rmSync(this.path);
      return;
    }
    const indent = /^[ \t]+(?=")/m.exec(this.text)?.[0] ?? "  ";
    const json = `${JSON.stringify(printableJson(this.root), undefined, indent)}\n`;
    const text = this.text.includes("\r\n") ? json.replaceAll("\n", "\r\n") : json;
    writeOutputFile(realPath(this.path), text, { force: true });
  }

  private section(name: ListName): ExactObject {
    const section = this.root.get(SECTIONS[name]) ?? new Map();
    if (section instanceof Map) return section;
    throw this.unusable(`${SECTIONS[name]} is not an object`);
  }

  private unusable(reason: string): QuiverError {
    return new QuiverError({
      exit: Exit.conflict,
      code: "HOST_SETTINGS_UNUSABLE",
      message: `cannot change ${this.path}: ${reason}`,
      hint: "It was left as it is. Mend it, and run this again.",
    });
  }
}
