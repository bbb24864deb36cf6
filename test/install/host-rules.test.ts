import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { loadProgram, SKILLS } from "../../src/build/skills.ts";
import { loadCommands } from "../../src/cli/command.ts";
import { codexRules } from "../../src/installer/hosts/codex-rules.ts";
import { installerBox } from "./support/installer.ts";

it.each(SKILLS)("Codex's rules for $executable begin no command but a read", async (skill) => {
  const rules = await codexRules({ skill, folder: "/x" }, []);
  const prefixes = [...rules.matchAll(/pattern=(\[.*\])/g)].map(([, list]) =>
    JSON.parse(list).slice(1).join(" "),
  );
  for (const [name, { effect }] of await loadCommands(await loadProgram(skill))) {
    expect(
      prefixes.some((prefix) => `${name} `.startsWith(`${prefix} `)),
      name,
    ).toBe(effect === "read");
  }
});

describe("Claude Code's settings", () => {
  const MINE = `{
\t"model": "opus",
\t"permissions": {
\t\t"allow": [
\t\t\t"Bash(ls *)",
\t\t\t"Skill(firestore-data)"
\t\t],
\t\t"deny": []
\t},
\t"big": 9007199254740993
}
`;

  async function claudeBox(text) {
    const box = await installerBox();
    const path = join(box.home, ".claude/settings.json");
    if (text !== undefined) box.write("../home/.claude/settings.json", text);
    const request = {
      agents: ["claude"],
      compile: async (_, file) => writeFileSync(file, "", { mode: 0o755 }),
    };
    return Object.assign(box, {
      path,
      text: () => readFileSync(path, "utf8"),
      add: (name, { parent = box.home, allowReads = true } = {}) =>
        box.install([name], { ...request, allowReads, skillsDir: join(parent, ".claude/skills") }),
      remove: (...args) => box.quiver(["uninstall", "--agent", "claude", ...args]),
    });
  }

  it("are as they were after an uninstall, behind their link and with their mode", async () => {
    const box = await claudeBox();
    const target = box.write("dotfiles/claude.json", MINE);
    chmodSync(target, 0o600);
    mkdirSync(join(box.home, ".claude"));
    symlinkSync(target, box.path);
    for (const name of ["fs-data", "fs-data", "gen-text"]) await box.add(name);
    const { allow } = JSON.parse(box.text()).permissions;
    expect(allow).toContain(`Bash(${box.home}/.claude/skills/firestore-data/bin/fs-data get *)`);
    expect(allow).toEqual([...new Set(allow)]);
    expect((await box.quiver(["doctor"])).code).toBe(0);

    expect((await box.remove("--yes")).code).toBe(0);
    expect([box.text(), lstatSync(box.path).isSymbolicLink(), statSync(target).mode & 0o777]).toEqual([
      MINE,
      true,
      0o600,
    ]);
  });

  it("keep an entry that two copies share until the last is gone", async () => {
    const box = await claudeBox();
    await box.add("fs-data");
    await box.add("fs-data", { parent: box.cwd });
    await box.remove("fs-data");
    expect(box.text()).toContain("Skill(firestore-data)");
    await box.remove("fs-data", "--scope", "project");
    expect(existsSync(box.path)).toBe(false);
  });

  it("get back a rule that the user took out only with --allow-reads", async () => {
    const box = await claudeBox();
    await box.add("fs-data");
    const whole = box.text();
    const trimmed = whole.replace(/ *"Bash\(\S+ get \*\)",\n/, "");
    expect(trimmed).not.toBe(whole);
    writeFileSync(box.path, trimmed);
    await box.add("fs-data", { allowReads: false });
    expect(box.text()).toBe(trimmed);
    await box.add("fs-data");
    expect(box.text()).toHaveLength(whole.length);
  });

  it.each(['{"model": ', "[]", '{"permissions":{"allow":"all"}}'])(
    "stop an install where they read %s",
    async (text) => {
      const box = await claudeBox(text);
      await expect(box.add("fs-data")).rejects.toMatchObject({ exit: 5, code: "HOST_SETTINGS_UNUSABLE" });
      expect([box.text(), existsSync(join(box.home, ".claude/skills/firestore-data"))]).toEqual([
        text,
        false,
      ]);
    },
  );
});
