import { join } from "node:path";
import { readFileSync, rmSync } from "#platform/fs.ts";
import { digest } from "../base/digest.ts";
import { writeOutputFile } from "../base/files/output-file.ts";
import { isRecord, tryParseJson } from "../base/json/json.ts";
import { MINUTE } from "../base/time.ts";
import type { Settings } from "../state/settings.ts";
import { PRIVATE_FILE, stateFolder } from "../state/state-folder.ts";

export interface AccessToken {
  token: string;
  /** Milliseconds since the epoch. */
  expiresAt: number;
  /** The project that the metadata server names, which no file on the machine does. */
  project?: string;
}

const VERSION = 1;
/** A damaged token that cannot be sent would never meet the 401 that drops it. */
const HEADER_WORD = /^[!-~]+$/;
const EXPIRY_MARGIN_MS = 2 * MINUTE;

export function isFresh({ expiresAt }: AccessToken): boolean {
  return expiresAt - EXPIRY_MARGIN_MS > Date.now();
}

/**
 * One identity's access token, kept between runs. It is a plain file, so that a warm call loads no
 * SQLite. A cache that cannot be used costs a token request, never the command.
 */
export class TokenCache {
  private readonly settings: Settings;
  private readonly path: string;
  private readonly fingerprint: string;

  /** `slot` is where the credentials come from; `content` is what they are now. */
  constructor(settings: Settings, slot: string, content: string) {
    this.settings = settings;
    this.path = join(settings.stateDir, "tokens", `${digest(slot).slice(0, 32)}.json`);
    this.fingerprint = digest(content);
  }

  read(): AccessToken | undefined {
    let saved: unknown;
    try {
      saved = tryParseJson(readFileSync(this.path, "utf8"));
    } catch {
      return undefined;
    }
    if (!isRecord(saved) || saved.version !== VERSION || saved.fingerprint !== this.fingerprint)
      return undefined;
    const { token, expiresAt, project } = saved;
    if (typeof token !== "string" || !HEADER_WORD.test(token) || typeof expiresAt !== "number")
      return undefined;
    return { token, expiresAt, project: typeof project === "string" ? project : undefined };
  }

  write(token: AccessToken): void {
    try {
      stateFolder(this.settings, "tokens");
      const saved = JSON.stringify({ version: VERSION, fingerprint: this.fingerprint, ...token });
      writeOutputFile(this.path, saved, { force: true, mode: PRIVATE_FILE });
    } catch {
      // See above: the next run asks for a token again.
    }
  }

  drop(): void {
    try {
      rmSync(this.path, { force: true });
    } catch {
      // The next 401 brings us here again.
    }
  }
}
