import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Program } from "../cli/command.ts";

export const ROOT = join(import.meta.dirname, "..", "..");

export interface Skill {
  /** Its folder under skills/. */
  name: string;
  /** Its executable, and its folder under src/commands/. */
  executable: string;
}

export const SKILLS: readonly Skill[] = [
  { name: "firestore-data", executable: "fs-data" },
  { name: "firestore-admin", executable: "fs-admin" },
  { name: "firestore-rules", executable: "fs-rules" },
  { name: "gemini-image", executable: "gen-image" },
  { name: "gemini-video", executable: "gen-video" },
  { name: "gemini-text", executable: "gen-text" },
  { name: "gemini-research", executable: "gen-research" },
  { name: "gemini-batch", executable: "gen-batch" },
  { name: "gemini-live", executable: "gen-live" },
  { name: "gemini-audio", executable: "gen-audio" },
  { name: "gemini-quota", executable: "gen-quota" },
  { name: "sub-agents", executable: "sub-agent" },
];

/** The skills that `names` stand for, by skill or executable. No names means all of them. */
export function selectSkills(names: readonly string[]): readonly Skill[] {
  if (names.length === 0) return SKILLS;
  return names.map((wanted) => {
    const skill = SKILLS.find(({ name, executable }) => wanted === name || wanted === executable);
    if (skill) return skill;
    throw new Error(
      `There is no ${wanted}. Choose from: ${SKILLS.map(({ executable }) => executable).join(", ")}`,
    );
  });
}

export async function loadProgram({ executable }: Skill): Promise<Program> {
  const module = await import(pathToFileURL(join(ROOT, "src", "commands", executable, "program.ts")).href);
  return module.default;
}
