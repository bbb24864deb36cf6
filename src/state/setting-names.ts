import { distance } from "fastest-levenshtein";

/**
 * The settings whose loss would let through what the user meant to stop. Each has the other ways in which
 * people name it, as a pattern over a name's letters in capitals.
 */
const GUARDS = new Map([
  ["QUIVER_READ_ONLY", /READONLY|^(QUIVER)?(NOWRITES?|RO)$/],
  ["QUIVER_MAX_AGENTS", /MAX(SUB)?AGENTS?$|AGENTS?(MAX|LIMIT|CAP)$/],
  ["QUIVER_MAX_AGENT_DEPTH", /AGENTS?(MAX)?DEPTH|^(QUIVER)?MAXDEPTH$/],
  ["QUIVER_UNDO_MAX_MB", /UNDOMAX|MAXUNDO/],
  ["QUIVER_SQL_MAX_READS", /MAX(SQL)?READS$|SQLMAXREAD/],
  ["FIRESTORE_EMULATOR_HOST", /^(QUIVER)?(FIREBASE)?(FIRESTORE)?EMULATOR(HOST|ADDRESS|URL)?$/],
  ["QUIVER_FIRESTORE_URL", /^(QUIVER)?FIRESTORE(URL|ENDPOINT|HOST)$/],
  ["QUIVER_RULES_URL", /^(QUIVER)?(FIREBASE|FIRESTORE)?RULES?(URL|ENDPOINT|HOST)$/],
]);

/** Every variable that may stand in the config file's `env`. */
export const SETTING_NAMES = [
  ...GUARDS.keys(),
  "ANTHROPIC_API_KEY",
  "ANTHROPIC_AUTH_TOKEN",
  "ANTHROPIC_BASE_URL",
  "CLOUDSDK_AUTH_ACCESS_TOKEN",
  "GCLOUD_PROJECT",
  "GEMINI_API_KEY",
  "GOOGLE_API_KEY",
  "GOOGLE_APPLICATION_CREDENTIALS",
  "GOOGLE_CLOUD_LOCATION",
  "GOOGLE_CLOUD_PROJECT",
  "GOOGLE_CLOUD_QUOTA_PROJECT",
  "GOOGLE_GEMINI_BASE_URL",
  "GOOGLE_GENAI_USE_ENTERPRISE",
  "GOOGLE_GENAI_USE_VERTEXAI",
  "GOOGLE_OAUTH_ACCESS_TOKEN",
  "GOOGLE_VERTEX_BASE_URL",
  "OPENAI_API_KEY",
  "OPENAI_BASE_URL",
  "OPENAI_ORG_ID",
  "OPENAI_PROJECT_ID",
  "QUIVER_BATCH_BUCKET",
  "QUIVER_EMBEDDING_MODEL",
  "QUIVER_FORMAT",
  "QUIVER_GEMINI_ATTEMPTS",
  "QUIVER_GEMINI_BACKOFF",
  "QUIVER_IMAGE_MODEL",
  "QUIVER_LIVE_MODEL",
  "QUIVER_NO_UNDO",
  "QUIVER_MUSIC_MODEL",
  "QUIVER_RESEARCH_MODEL",
  "QUIVER_SPEECH_MODEL",
  "QUIVER_STATE_DIR",
  "QUIVER_STORAGE_URL",
  "QUIVER_TEXT_MODEL",
  "QUIVER_TRANSCRIPTION_MODEL",
  "QUIVER_VIDEO_MODEL",
  "VERTEX_LOCATION",
  "VERTEX_PROJECT_ID",
  "VERTEX_SERVICE_ACCOUNT",
];

const MOST_SLIPS = 2;

const lettersOf = (name: string) => name.toUpperCase().replace(/[^A-Z0-9]/g, "");

/** The guard that `name` is but for case, separators and a slip or two. */
function spelledLike(name: string): string | undefined {
  const letters = lettersOf(name);
  // Two letters from the emulator's host, and a variable of its own in many scripts.
  if (letters.endsWith("EMULATORPORT")) return undefined;
  return [...GUARDS.keys()].find((guard) => distance(letters, lettersOf(guard)) <= MOST_SLIPS);
}

/** The guard that a key of the config file stands for, however loosely: all in that file is meant for us. */
export function guardMeantBy(key: string): string | undefined {
  const letters = lettersOf(key);
  const loosely = [...GUARDS].find(([, pattern]) => pattern.test(letters))?.[0];
  return spelledLike(key) ?? loosely ?? spelledLike(`QUIVER${key}`);
}

/** The guard that a text such as `read-only` or `QUIVER_READ_ONLY=1` names, and says nothing besides. */
export function guardNamedBy(text: string): string | undefined {
  const [name = ""] = text.split("=", 1);
  return name.length > 40 || /\s/.test(name)
    ? undefined
    : (spelledLike(name) ?? spelledLike(`QUIVER${name}`));
}

/** A slip leaves one of these whole in a guard's name, and few other names hold one. */
const FRAGMENTS = ["QUIV", "READ", "ONLY", "FIRES", "EMUL", "AGENT", "UNDO", "DEPTH"];

/**
 * Each guard that a variable is set in place of, with that variable. The environment is shared, so only a
 * close one counts. Nearly every command asks, so most names are passed over without a pattern.
 */
export function misspeltGuards(env: Readonly<Record<string, string | undefined>>): Map<string, string> {
  const misspelt = new Map<string, string>();
  const names = Object.keys(env).filter((name) => !SETTING_NAMES.includes(name));
  const hasFragment = (text: string) => FRAGMENTS.some((fragment) => text.includes(fragment));
  if (!hasFragment(names.join().toUpperCase())) return misspelt;
  for (const name of names) {
    const capitals = name.toUpperCase();
    if (!hasFragment(capitals) || !env[name]) continue;
    const guard = capitals.startsWith("QUIVER") ? guardMeantBy(name) : spelledLike(name);
    if (guard) misspelt.set(guard, name);
  }
  return misspelt;
}
