import { join } from "node:path";
import { existsSync } from "#platform/fs.ts";
import { usageError, within } from "../base/error.ts";
import { MIB, readText } from "../base/files/input-file.ts";
import { readConfig } from "./config-file.ts";
import { misspeltGuards } from "./setting-names.ts";

export type Environment = Readonly<Record<string, string | undefined>>;

export interface Setting {
  value: string;
  /** Where it was found, for messages: a variable's name, with the config file's path if it stood there. */
  source: string;
}

const NAMED_KEYS = 10;

/**
 * The environment, then the config file. Some hosts strip keys from the environment, so each of our
 * variables may also stand in the file's `env` object.
 */
export class Settings {
  readonly env: Environment;
  readonly home: string;
  /** Where programs keep their settings: `~/.config`, unless XDG_CONFIG_HOME says otherwise. */
  readonly configHome: string;
  readonly configPath: string;
  private readonly notice: (message: string) => void;
  private misspelt: Map<string, string> | undefined;
  private loaded: Record<string, unknown> | undefined;

  constructor(env: Environment, notice: (message: string) => void = () => {}) {
    this.env = env;
    this.notice = notice;
    // With no home there is nothing to find, and "/" keeps us from looking in the working folder.
    this.home = env.HOME || env.USERPROFILE || "/";
    this.configHome = env.XDG_CONFIG_HOME || join(this.home, ".config");
    this.configPath = join(this.configHome, "quiver", "config.json");
  }

  /** The first of `names` that is set. Any of them in the environment beats all of them in the file. */
  find(...names: string[]): Setting | undefined {
    const inEnv = names.find((name) => this.env[name]);
    const found = inEnv ?? names.find((name) => String(this.configured[name] ?? ""));
    for (const name of names) {
      if (name === found) break;
      this.refuseMisspelling(name);
    }
    if (found === undefined) return undefined;
    return inEnv
      ? { value: this.env[found] ?? "", source: found }
      : { value: String(this.configured[found]), source: `${found} in ${this.configPath}` };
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

  private refuseMisspelling(guard: string): void {
    this.misspelt ??= misspeltGuards(this.env);
    const misspelt = this.misspelt.get(guard);
    if (misspelt === undefined) return;
    throw usageError(
      `the variable ${JSON.stringify(misspelt)} looks like the guard ${guard}, but would have no effect`,
      `Nothing was sent. Set ${guard} in its place.`,
    );
  }

  private get configured(): Record<string, unknown> {
    const path = this.configPath;
    if (!this.loaded && existsSync(path)) {
      const text = readText(path, MIB);
      const { env, ignored } = within(path, () => readConfig(text));
      this.loaded = env;
      if (ignored.length > 0) this.notice(`${path}: ${ignored.slice(0, NAMED_KEYS).join(" ")}`);
    }
    this.loaded ??= {};
    return this.loaded;
  }
}
