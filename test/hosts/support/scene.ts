import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { NPM_CACHE } from "../../../scripts/hosts/locations.ts";
import { installerBox, MACHINE_PATH, withEmulator } from "../../install/support/installer.ts";

const SKILLS_DIRS = { codex: ".agents/skills", claude: ".claude/skills" };

/** A sandbox with an emulator that holds users/ada, and `install()`, which adds firestore-data for `agent`. */
export async function scene(agent, homeName = "") {
  const box = await installerBox();
  await withEmulator(box);
  const fsData = (...args) => box.run(args, { executable: "fs-data" });
  await fsData("set", "users/ada", "--data", '{"name":"Ada"}', "--no-undo");
  const skillsDir = join(box.home, homeName, SKILLS_DIRS[agent]);
  const { install } = box;
  return Object.assign(box, {
    fsData,
    path: join(skillsDir, "firestore-data/bin/fs-data"),
    install: (request) => install(["fs-data"], { skillsDir, agents: [agent], ...request }),
  });
}

/** The error that an executable printed, out of what a host showed the model. */
export function errorIn(output) {
  return JSON.parse(/\{"error".*\}/.exec(output)?.[0] ?? "{}").error;
}

/** Has a host's model run each command in one session, and returns what it was shown for each. */
export async function commandRunner(host, shell, box, options) {
  let commands = [];
  const cli = await host(box, ({ results }) => commands[results.length] ?? "Done.", options);
  return Object.assign(cli, {
    async outputs(lines, args = []) {
      commands = lines.map((line) => (typeof line === "string" ? shell(line) : line));
      const { code, stderr } = await cli.ask("Go.", args);
      if (code !== 0) throw new Error(stderr);
      return cli.conversations.at(-1).results.map(({ output }) => output);
    },
  });
}

/** Lets `npm ci` in a clone install from what `npm run test:hosts` fetched. The cache is keyed by registry. */
export function useNpmCache(box) {
  const registry = execFileSync("npm", ["config", "get", "registry"], { encoding: "utf8" }).trim();
  box.write(
    "../home/.npmrc",
    `registry=${registry}\ncache=${NPM_CACHE}\noffline=true\nupdate-notifier=false\n`,
  );
  box.env.PATH = [box.env.PATH, MACHINE_PATH].filter(Boolean).join(":");
}

/** Runs the `quiver install … --allow-reads` that a sandbox's hint names, and returns its record. */
export async function allowReadsAsHinted(box, output) {
  const [, words] = /run: quiver (install .*? --allow-reads)/.exec(errorIn(output).hint);
  return (await box.quiver(words.split(" "))).record;
}
