import { QuiverError, usageError } from "../../../base/error.ts";
import { flagWords, shellCommand } from "../../../base/shell.ts";
import { sheetRows } from "./sheet-rows.ts";
import type { Sheet, Workbook } from "./workbook.ts";

const MOST_NAMED = 30;

function choices(sheets: Sheet[]): string {
  const flags = sheets.slice(0, MOST_NAMED).map(({ name }) => shellCommand(flagWords("--sheet", name)));
  return `Choose one: ${flags.join(" or ")}`;
}

/** A sheet that cannot be read is not known to be empty. Its fault is told if it is chosen. */
async function isEmpty(workbook: Workbook, sheet: Sheet): Promise<boolean> {
  try {
    for await (const _ of sheetRows(workbook, sheet)) return false;
    return true;
  } catch (error) {
    if (error instanceof QuiverError) return false;
    throw error;
  }
}

/** The sheet that `--sheet` names, or else the only one that is shown and holds anything. */
export async function chooseSheet(
  workbook: Workbook,
  wanted: string | undefined,
  notice: ((message: string) => void) | undefined,
): Promise<Sheet> {
  const { sheets } = workbook;
  if (wanted !== undefined) {
    const folded = (name: string) => name.trim().toLowerCase();
    const sheet =
      sheets.find(({ name }) => name === wanted) ??
      sheets.find(({ name }) => folded(name) === folded(wanted));
    if (sheet) return sheet;
    throw usageError(`--sheet: there is no sheet ${JSON.stringify(wanted)}`, choices(sheets));
  }
  const used: Sheet[] = [];
  for (const sheet of sheets.slice(0, MOST_NAMED)) if (!(await isEmpty(workbook, sheet))) used.push(sheet);
  used.push(...sheets.slice(MOST_NAMED));
  const [sheet, another] = used.filter(({ hidden }) => !hidden);
  if (used.length === 0) throw usageError("the workbook is empty", "Give one with a row of column names.");
  if (!sheet) throw usageError("only hidden sheets of the workbook hold anything", choices(used));
  if (another)
    throw usageError(`the workbook has ${used.length} sheets, and an import takes one`, choices(used));
  const hidden = used.filter((other) => other !== sheet).slice(0, MOST_NAMED);
  if (hidden.length > 0)
    notice?.(`hidden sheets are left out: ${hidden.map(({ name }) => JSON.stringify(name)).join(", ")}`);
  return sheet;
}
