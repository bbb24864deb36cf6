import { readdirSync } from "node:fs";
import { join } from "node:path";
import { geminiSandbox } from "../support/gemini/fake.ts";
import { GENERATE, imageModel } from "../support/gemini/images.ts";

export const MODEL = "gemini-nano-banana-2.1";

/** A sandbox whose fake answers with each handler in turn, or else always with a small PNG. */
export async function studio(handlers = [imageModel()], options = {}) {
  const { fake, box } = await geminiSandbox("gen-image", options);
  fake.on(GENERATE, ...handlers);
  return {
    fake,
    box,
    files: (folder = ".") => readdirSync(join(box.cwd, folder)).sort(),
    quota: (...args) => box.ok(args, { executable: "gen-quota" }),
  };
}

export const promptOf = ({ json }) => json.contents.at(-1).parts.at(-1).text;
