import { accessSync, constants, statSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import type { Environment } from "../../../state/settings.ts";

/** A fixed word, or the place of one of the call's arguments: bare, or as `flag=value`. */
export type CommandWord = string | { argument: string; flag?: string | undefined };

function isRunnable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A bare name is looked for on the PATH; a relative path from `folder`, then from the working folder. */
export function findProgram(program: string, folder: string, env: Environment): string | undefined {
  const folders = /[/\\]/.test(program) ? [folder, "."] : (env.PATH ?? "").split(delimiter).filter(Boolean);
  const endings = process.platform === "win32" ? ["", ".exe", ".com"] : [""];
  return folders.flatMap((start) => endings.map((end) => resolve(start, program + end))).find(isRunnable);
}

/** The words for one call. Throws for a value that the program would take for a flag or a file to read. */
export function commandLine(words: readonly CommandWord[], values: Record<string, unknown>): string[] {
  return words.flatMap((word) => {
    if (typeof word === "string") return word;
    const { argument, flag } = word;
    return [values[argument] ?? []].flat().flatMap((value: unknown) => {
      if (flag && typeof value === "boolean") return value ? flag : [];
      const text = typeof value === "string" ? value : JSON.stringify(value);
      if ((flag ? /^(@|-$)/ : /^[@-]/).test(text))
        throw new Error(`${argument} must not start with ${text[0]}`);
      return flag ? `${flag}=${text}` : text;
    });
  });
}
