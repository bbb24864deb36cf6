import { join } from "node:path";
import { readFileSync } from "#platform/fs.ts";
import type { Setting, Settings } from "../state/settings.ts";

/** Where gcloud keeps its configurations and the default credentials. */
export function gcloudFolder({ env, home }: Settings): string {
  if (env.CLOUDSDK_CONFIG) return env.CLOUDSDK_CONFIG;
  return process.platform === "win32" && env.APPDATA
    ? join(env.APPDATA, "gcloud")
    : join(home, ".config", "gcloud");
}

function readIfPresent(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** The project of gcloud's active configuration, read from its files: running gcloud takes a second. */
export function gcloudProject(settings: Settings): Setting | undefined {
  const { CLOUDSDK_CORE_PROJECT, CLOUDSDK_ACTIVE_CONFIG_NAME } = settings.env;
  if (CLOUDSDK_CORE_PROJECT) return { value: CLOUDSDK_CORE_PROJECT, source: "CLOUDSDK_CORE_PROJECT" };
  const folder = gcloudFolder(settings);
  const name =
    CLOUDSDK_ACTIVE_CONFIG_NAME || readIfPresent(join(folder, "active_config")).trim() || "default";
  const source = join(folder, "configurations", `config_${name}`);
  const core = readIfPresent(source)
    .split(/^\[/m)
    .find((section) => section.startsWith("core]"));
  const value = core?.match(/^project[ \t]*[=:][ \t]*(\S+)/m)?.[1];
  return value === undefined ? undefined : { value, source };
}
