import * as fc from "fast-check";
import { parse as shellWords } from "shell-quote";
import { expect, it } from "vitest";
import { loadProgram, SKILLS } from "../../src/build/skills.ts";
import { loadCommands } from "../../src/cli/command.ts";
import { commandHelp } from "../../src/cli/help.ts";
import { Table } from "../../src/cli/tabular.ts";
import { textWidth, wrap } from "../../src/cli/text-width.ts";

const WIDTHS = { a: 1, " ": 1, "e\u0301": 1, 林: 2, "👩‍💻": 2, "👍🏽": 2, "🇯🇵": 2, "❤️": 2 };
const text = fc.string({ unit: fc.constantFrom(...Object.keys(WIDTHS)), maxLength: 60, size: "max" });
const screen = (width) => ({ width, paint: (_, words) => words });

/** Measured with Intl, which the executables lack. */
function widthOf(line) {
  return [...new Intl.Segmenter().segment(line)].reduce(
    (sum, { segment }) => sum + (WIDTHS[segment] ?? 1),
    0,
  );
}

it("measures wide, combining and joined characters", async () => {
  await fc.assert(fc.property(text, (line) => textWidth(line) === widthOf(line)));
});

it("wraps within the width, and loses nothing", async () => {
  await fc.assert(
    fc.property(text, fc.integer({ min: 2, max: 40 }), (line, width) => {
      const lines = wrap(line, width);
      return lines.join("") === line && lines.every((each) => widthOf(each.trimEnd()) <= width);
    }),
  );
});

it("fits any table to the screen, and never cuts a number", async () => {
  const row = fc.dictionary(fc.constantFrom("a", "b", "c", "d", "e", "f"), text);
  await fc.assert(
    fc.property(fc.array(row, { minLength: 1 }), fc.integer({ min: 30, max: 120 }), (rows, width) => {
      const table = new Table("table", { screen: screen(width), full: false });
      for (const cells of rows) table.add({ n: JSON.rawJSON("9007199254740993"), ...cells });
      const printed = [...table.lines()].join("");
      expect(Math.max(...printed.split("\n").map(widthOf))).toBeLessThanOrEqual(width);
      expect(printed.split("9007199254740993")).toHaveLength(rows.length + 1);
    }),
  );
});

it.each(SKILLS)(
  "fits the help of $executable to 80 columns, with the same words and examples",
  async (skill) => {
    const program = await loadProgram(skill);
    for (const [name, command] of await loadCommands(program)) {
      const [plain, fitted] = [undefined, screen(80)].map((where) =>
        commandHelp(program, name, command, where).split("Examples:"),
      );
      expect(fitted[0].split("\n").filter((line) => line.length > 80)).toEqual([]);
      expect(fitted[0].replace(/\s/g, "")).toBe(plain[0].replace(/\s/g, ""));
      expect(shellWords(fitted[1].replaceAll("\\\n", ""))).toEqual(shellWords(plain[1]));
    }
  },
);
