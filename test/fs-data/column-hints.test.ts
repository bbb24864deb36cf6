import { readdirSync } from "node:fs";
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { findOnPath } from "../../src/firestore/emulator/local-firestore.ts";
import { parseTypes } from "../../src/firestore/transfer/column-types.ts";
import { executable } from "../support/sandbox.ts";
import { database } from "./support/firestore.ts";

const PARTS = [
  ...",:\"' -@=\\`$;!*~#{}é\n\t\u001b\u202e",
  "a",
  "--",
  ":int",
  "$(>PWN)",
  "`>PWN`",
  "';>PWN;'",
];
const names = fc
  .string({ unit: fc.constantFrom(...PARTS), minLength: 1, maxLength: 5 })
  .filter((name) => name.trim());
const KNOWN = [
  "a'$(touch PWN)'",
  "Owner's date",
  "a:int,b",
  " -x ",
  "@list",
  "--infer",
  "=ls",
  '"a"',
  "a\u0000b",
];
const quoted = (cell) => `"${cell.replaceAll('"', '""')}"`;

describe.for(["bash", "zsh"])("a hint pasted into %s", (shell) => {
  const path = findOnPath(shell);

  it.skipIf(!path)("keeps as text the column that it names, and runs nothing else", async () => {
    const box = await database();
    await fc.assert(
      fc.asyncProperty(names, async (name) => {
        // The last column's name is how a flag might spell the awkward one.
        const [field, decoy] = [name.trim(), JSON.stringify(name.trim())];
        box.write("f.csv", `id,${quoted(name)},${quoted(decoy)}\nr,01/02/2026,5\n`);
        const args = "import f.csv --into c --id-field id --infer --mode set --yes --no-undo";
        const { error } = await box.run(args.split(" "));
        const flags = error.hint.slice(error.hint.indexOf("--types"));
        // fireemu stores no name with a control character, so there the request has to show the value.
        const isStored = !/\p{Cc}/u.test(field);
        const pasted = `'${executable("fs-data")}' ${args} ${flags} ${isStored ? "" : "--dry-run"}`;
        const { code, stdout, stderr } = await box.launch(path, ["-c", pasted], { stdin: "" }).done;
        expect(code, `${pasted}\n${stderr}`).toBe(0);
        if (isStored)
          expect(await box.stored("c/r")).toEqual({ id: "r", [field]: "01/02/2026", [decoy]: 5n });
        else
          expect(JSON.parse(stdout).body.writes[0].update.fields[field]).toEqual({
            stringValue: "01/02/2026",
          });
        expect(readdirSync(box.cwd)).toEqual(["f.csv"]);
      }),
      { numRuns: 25, examples: KNOWN.map((name) => [name]) },
    );
  });
});

it.each([
  [
    "a:int, b c : Text",
    [
      ["a", "int"],
      ["b c", "string"],
    ],
  ],
  [
    'at 10:30:date,5" nail:int,"x":bool',
    [
      ["at 10:30", "timestamp"],
      ['5" nail', "int"],
      ['"x"', "bool"],
    ],
  ],
  [
    '"net, EUR":double,n:int',
    [
      ['"net, EUR"', "double"],
      ["n", "int"],
    ],
  ],
])("splits --types %s", (list, pairs) => {
  expect(parseTypes(list)).toEqual(pairs);
});
