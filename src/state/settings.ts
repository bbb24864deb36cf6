import { existsSync } from "node:fs";
import { join } from "node:path";
import { usageError, within } from "../base/error.ts";
import { MIB, readText } from "../base/input-file.ts";
import { isRecord, parseJson } from "../base/json.ts";

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Setting {
  value: string;
  /** Where it was found, for messages: a variable's name, with the config file's path if it stood there. */
  source: string;
}

const CONFIG_HINT =
  'Mend the config file. It looks like {"version":1,"env":{"GOOGLE_CLOUD_PROJECT":"my-app"}}.';

/** The file's `env`. It is checked by hand, since loading zod for it would slow the start of every command. */
function readConfig(text: string): Record<string, unknown> {
  const config = parseJson(text);
  const { version = 1, env = {} } = isRecord(config) ? config : { env: config };
  if (version !== 1) throw usageError("this release reads only version 1", CONFIG_HINT);
  const isScalar = (value: unknown) => typeof value !== "object";
  if (isRecord(env) && Object.values(env).every(isScalar)) return env;
  throw usageError('expected an object whose "env" holds strings, numbers and booleans', CONFIG_HINT);
}

/**
 * The environment, then the config file. Some hosts strip keys from the environment, so each of our
 * variables may also stand in the file's `env` object.
 */
export class Settings {
  readonly env: Environment;
  readonly home: string;
  readonly configPath: string;
  private loaded: Record<string, unknown> | undefined;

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
      const value = String(this.configured[name] ?? "");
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

  get stateDir(): string {
    const base = this.env.XDG_STATE_HOME || join(this.home, ".local", "state");
    return this.get("QUIVER_STATE_DIR") ?? join(base, "quiver");
  }

  private get configured(): Record<string, unknown> {
    const path = this.configPath;
    if (!this.loaded) {
      const text = existsSync(path) ? readText(path, MIB) : undefined;
      this.loaded = text === undefined ? {} : within(path, () => readConfig(text));
    }
    return this.loaded;
  }
}
