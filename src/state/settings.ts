import { existsSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { usageError, within } from "../base/error.ts";
import { MIB, readText } from "../base/input-file.ts";
import { parseJson } from "../base/json.ts";
import { checkShape } from "../base/shape.ts";

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Setting {
  value: string;
  /** Where it was found, for messages: a variable's name, with the config file's path if it stood there. */
  source: string;
}

const CONFIG_HINT =
  'Mend the config file. It looks like {"version":1,"env":{"GOOGLE_CLOUD_PROJECT":"my-app"}}.';

function configSchema() {
  return z.looseObject({
    version: z.optional(z.literal(1, "this release reads only version 1")),
    env: z.optional(z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]))),
  });
}

type Config = z.infer<ReturnType<typeof configSchema>>;

function readConfig(path: string): Config {
  if (!existsSync(path)) return {};
  const text = readText(path, MIB);
  return within(path, () => checkShape(configSchema(), parseJson(text), CONFIG_HINT));
}

/**
 * The environment, then the config file. Some hosts strip keys from the environment, so each of our
 * variables may also stand in the file's `env` object.
 */
export class Settings {
  readonly env: Environment;
  readonly home: string;
  readonly configPath: string;
  private loaded: Config | undefined;

  constructor(env: Environment) {
    this.env = env;
    // With no home there is nothing to find, and "/" keeps us from looking in the working folder.
    this.home = env.HOME || env.USERPROFILE || "/";
    this.configPath = join(env.XDG_CONFIG_HOME || join(this.home, ".config"), "quiver", "config.json");
  }

  /** The first of `names` that is set. Any of them in the environment beats all of them in the file. */
  find(...names: string[]): Setting | undefined {
    for (const name of names) {
      const value = this.env[name];
      if (value) return { value, source: name };
    }
    for (const name of names) {
      const value = String(this.config.env?.[name] ?? "");
      if (value) return { value, source: `${name} in ${this.configPath}` };
    }
    return undefined;
  }

  get(...names: string[]): string | undefined {
    return this.find(...names)?.value;
  }

  /** An on-or-off setting. Any other value is an error, since a guard must not fail open on a typo. */
  isOn(name: string): boolean {
    const setting = this.find(name);
    if (!setting || /^(0|false|no|off)$/i.test(setting.value)) return false;
    if (/^(1|true|yes|on)$/i.test(setting.value)) return true;
    throw usageError(`${setting.source} is neither on nor off`, `Set ${name} to 1 or 0.`);
  }

  /** A top-level key of the config file, for settings with more structure than a variable. */
  section<T>(name: string, schema: z.ZodMiniType<T>): T | undefined {
    const value = this.config[name];
    if (value === undefined) return undefined;
    return within(`${this.configPath}: ${name}`, () => checkShape(schema, value, CONFIG_HINT));
  }

  get stateDir(): string {
    const base = this.env.XDG_STATE_HOME || join(this.home, ".local", "state");
    return this.get("QUIVER_STATE_DIR") ?? join(base, "quiver");
  }

  private get config(): Config {
    this.loaded ??= readConfig(this.configPath);
    return this.loaded;
  }
}
