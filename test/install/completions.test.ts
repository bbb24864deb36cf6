import { join } from "node:path";
import { expect, it } from "vitest";
import { findOnPath } from "../../src/firestore/emulator/local-firestore.ts";
import { installerBox, MACHINE_PATH } from "./support/installer.ts";

const OFFERS = {
  "quiver unin": ["uninstall"],
  "quiver install firestore-": ["firestore-admin", "firestore-data", "firestore-rules"],
  "quiver install --agent c": ["claude", "codex"],
  "fs-data del": ["delete", "delete-where"],
  "fs-data get users/ada --read-": ["--read-time"],
  "fs-data query users --format ": ["csv", "json", "pretty", "table"],
  "fs-data set users/ada --data @ad": [expect.stringMatching(/^@?ada\.json$/)],
  "gen-text ask @ad": [expect.stringMatching(/^@?ada\.json$/)],
  "gen-text sess": ["sessions"],
  "gen-text sessions ": ["delete", "list", "show"],
  "gen-text sessions list --cur": ["--cursor"],
  "gen-text sessions show --cur": [],
};

/** For each shell, the arguments that make it print its offers for each line, one line each. */
const DRIVERS = {
  bash: (lines) => [
    "-c",
    `source ./script
    for line; do
      read -ra COMP_WORDS <<< "$line"
      [[ $line == *" " ]] && COMP_WORDS+=("")
      COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
      registered=($(complete -p "\${COMP_WORDS[0]}"))
      "\${registered[\${#registered[@]}-2]}"
      echo "\${COMPREPLY[*]}"
    done`,
    "bash",
    ...lines,
  ],
  zsh: (lines) => ["-f", join(import.meta.dirname, "support/complete.zsh"), "./script", ...lines],
  fish: (lines) => [
    "--no-config",
    "-c",
    "source ./script; for line in $argv; echo (complete -C $line | string replace -r '\\t.*' ''); end",
    ...lines,
  ],
};

for (const [name, driver] of Object.entries(DRIVERS)) {
  const shell = findOnPath(name);
  it.skipIf(!shell)(`${name} completes commands, groups, flags and choices`, async () => {
    const box = await installerBox();
    box.write("ada.json", "{}");
    expect((await box.quiver(["completions", name, "--out", "script"])).code).toBe(0);
    const lines = Object.keys(OFFERS);
    const { stdout, stderr } = await box.launch(shell, driver(lines), { env: { PATH: MACHINE_PATH } }).done;
    const offers = stdout.split("\n").map((line) => [...new Set(line.split(" ").filter(Boolean))].sort());
    expect(Object.fromEntries(lines.map((line, at) => [line, offers[at]])), stderr).toEqual(OFFERS);
  });
}
