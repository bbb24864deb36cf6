import { SKILLS } from "../../../src/build/skills.ts";
import type { Bench, Figure } from "../bench.ts";

export default async function* (bench: Bench): AsyncGenerator<Figure> {
  for (const { executable } of SKILLS) {
    const atMost = executable.startsWith("fs-") ? 90 : 70;
    yield { name: executable, value: bench.sizeMb(bench.executable(executable)), unit: " MB", atMost };
  }
}
