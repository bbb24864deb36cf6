import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { applyPatch, PATCHES } from "../../../src/build/bun/patches.ts";
import { ROOT } from "../../../src/build/skills.ts";

it.each(PATCHES)("the patch for $file still fits the locked version", (patch) => {
  const source = readFileSync(join(ROOT, patch.file), "utf8");
  expect(applyPatch(patch, source)).not.toBe(source);
});

it("leaves a file alone where only some of a patch fits", () => {
  expect(
    applyPatch(
      {
        edits: [
          ["a", "x"],
          ["gone", "y"],
        ],
      },
      "a b",
    ),
  ).toBe("a b");
});
