import { expect, it } from "vitest";
import { commandsIn, parametersIn } from "../support/help-page.ts";
import { sandbox } from "../support/sandbox.ts";
import { declarationShortfalls } from "./support/declarations.ts";
import { ok } from "./support/programs.ts";
import { RECORDING, recordings, saveRecording } from "./support/releases.ts";

const PROGRAMS = [
  "fs-admin",
  "fs-data",
  "gen-batch",
  "gen-image",
  "gen-live",
  "gen-quota",
  "gen-research",
  "gen-text",
  "sub-agent",
  "quiver",
];

/** Help states these defaults, but they are wrong results, open to correction. Vertex AI has no global Live. */
const UNPROMISED_DEFAULTS = { "gen-live": ["--location"] };

async function declarations(box, program) {
  const help = async (words) => (await ok(box, `${words} --help`)).stdout;
  const commands = {};
  for (const name of commandsIn(await help(program)))
    commands[name] = parametersIn(await help(`${program} ${name}`));
  return commands;
}

it.each(PROGRAMS)("%s takes the released commands, arguments and flags", async (program) => {
  const box = await sandbox();
  expect((await ok(box, `${program} --version`)).stdout).toMatch(
    new RegExp(`^${program} \\d+\\.\\d+\\.\\d+`),
  );
  const current = await declarations(box, program);

  if (RECORDING) {
    for (const { flags } of Object.values(current))
      for (const name of UNPROMISED_DEFAULTS[program] ?? []) delete flags[name]?.default;
    return saveRecording(`commands/${program}`, current, 3);
  }
  for (const [release, commands] of recordings(`commands/${program}`)) {
    const broken = Object.entries(commands).flatMap(([name, released]) =>
      (current[name] ? declarationShortfalls(released, current[name]) : ["it is gone"]).map(
        (shortfall) => `${name}: ${shortfall}`,
      ),
    );
    expect(broken, `changes since ${release}`).toEqual([]);
  }
});
