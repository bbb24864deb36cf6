import { join, resolve } from "node:path";
import type { Settings } from "../../state/settings.ts";
import { executableAt, type SkillLocation } from "../installation/location.ts";
import { policyName, readCommands } from "./read-commands.ts";

export function codexRulesPath({ env, home }: Settings, location: SkillLocation): string {
  return resolve(env.CODEX_HOME || join(home, ".codex"), "rules", `${policyName(location)}.rules`);
}

/** Rules that let a skill's reads out of Codex's sandbox. Of several that match, Codex takes the strictest. */
export async function codexRules(location: SkillLocation, links: readonly string[]): Promise<string> {
  const { executable } = location.skill;
  const path = executableAt(location);
  const programs = links.length > 0 ? [path, executable] : [path];
  const rules = (await readCommands(location.skill)).map(
    (name) => `prefix_rule(pattern=${JSON.stringify([programs, ...name.split(" ")])}, decision="allow")`,
  );
  // Codex applies the rule for a bare name to any path that ends in it, unless it is told which paths.
  const pin = `host_executable(name=${JSON.stringify(executable)}, paths=${JSON.stringify([path, ...links])})`;
  return `${[
    "# Written by quiver install --allow-reads (format 1), and by each upgrade. Delete it to be asked again.",
    ...(links.length > 0 ? [pin] : []),
    ...rules,
  ].join("\n")}\n`;
}
