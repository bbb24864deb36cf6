import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { systemCode, usageError } from "../../../base/error.ts";
import type { Runtime } from "../../../state/runtime.ts";

const KEPT_CHARACTERS = 600;

/** Writes a file's sound as a 16 kHz mono WAV, which is all that the model hears. False without ffmpeg. */
export async function extractSound(runtime: Runtime, path: string, wav: string): Promise<boolean> {
  const args = [
    ...["-nostdin", "-v", "error", "-y"],
    // A playlist could otherwise name a URL.
    ...["-protocol_whitelist", "file", "-i", `file:${resolve(path)}`],
    // Sound that starts late or has gaps is padded, so that times are those of the picture.
    ...["-vn", "-sn", "-af", "aresample=async=1:first_pts=0"],
    ...["-ac", "1", "-ar", "16000", "-c:a", "pcm_s16le", "-f", "wav", wav],
  ];
  runtime.progress(`converting ${path} with ffmpeg`);
  let complaint = "";
  try {
    const child = spawn("ffmpeg", args, {
      stdio: ["ignore", "ignore", "pipe"],
      signal: runtime.signal,
      windowsHide: true,
    });
    child.stderr.on("data", (chunk) => {
      complaint = (complaint + chunk).slice(-KEPT_CHARACTERS);
    });
    const [code] = await once(child, "close");
    if (code === 0) return true;
  } catch (error) {
    runtime.signal.throwIfAborted();
    if (/^(ENOENT|EACCES)$/.test(systemCode(error) ?? "")) return false;
    throw error;
  }
  runtime.signal.throwIfAborted();
  throw usageError(
    `ffmpeg got no sound from ${path}: ${complaint.trim()}`,
    "Check that the file plays and has sound, and that the temporary folder has room.",
  );
}
