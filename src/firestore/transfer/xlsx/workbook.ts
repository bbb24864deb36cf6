import { posix } from "node:path";
import { usageError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { type Archive, SAVE_AGAIN, SAVE_AS_CSV } from "./archive.ts";
import { builtInFormat, customFormat, type NumberFormat } from "./number-format.ts";
import { decodeControls, decodeEntities, parsePart, RichText } from "./xml.ts";

const LARGEST_PART = 32 * MIB;
/** All of a workbook's texts are in one table, which is held in memory. */
const LARGEST_STRINGS = 64 * MIB;
const MOST_STRINGS = 2_000_000;
/** Excel allows 65,490 styles, and other writers a few more. */
const MOST_ITEMS = 200_000;

export interface Sheet {
  name: string;
  part: string;
  hidden: boolean;
}

export interface Workbook {
  archive: Archive;
  /** In the order of their tabs, without those that are a chart. */
  sheets: Sheet[];
  strings: string[];
  /** By a cell's style. */
  formats: NumberFormat[];
  /** Whether day 0 is 1 January 1904, as in Excel for Mac until 2011. */
  from1904: boolean;
  /** Whether its writer asks for every formula to be worked out when it is opened. */
  awaitsCalculation: boolean;
}

const isTrue = (text: string | undefined) => text === "1" || text === "true";

function checkCount(count: number, most: number, part: string): void {
  if (count > most) throw usageError(`${part} lists more than ${most} items`, SAVE_AS_CSV);
}

/** The parts that `part` refers to, by id. Of a type only the last word counts, as strict OOXML has other URLs. */
async function relationships(archive: Archive, part: string) {
  const folder = posix.dirname(part);
  const list = posix.join(folder, "_rels", `${posix.basename(part)}.rels`);
  const found = new Map<string, { type: string; part: string }>();
  if (!archive.has(list)) return found;
  await parsePart(archive, list, LARGEST_PART, {
    open(name, attributes) {
      if (name !== "Relationship") return;
      const { Id = "", Type = "", Target } = attributes();
      const target = decodeEntities(Target).replaceAll("\\", "/");
      const path = posix.join("/", target.startsWith("/") ? "" : folder, target).slice(1);
      checkCount(found.set(Id, { type: posix.basename(Type), part: path }).size, MOST_ITEMS, list);
    },
  });
  return found;
}

async function readStrings(archive: Archive, part: string): Promise<string[]> {
  const strings: string[] = [];
  const text = new RichText();
  await parsePart(archive, part, LARGEST_STRINGS, {
    open: (name, _, parent) => text.open(name, parent),
    text: (piece) => text.add(piece),
    close(name) {
      text.close();
      if (name === "si") checkCount(strings.push(text.take()), MOST_STRINGS, part);
    },
  });
  return strings;
}

async function readFormats(archive: Archive, part: string): Promise<NumberFormat[]> {
  const custom = new Map<number, NumberFormat>();
  const ids: number[] = [];
  await parsePart(archive, part, LARGEST_PART, {
    open(name, attributes, parent) {
      if (name === "xf" && parent === "cellXfs") ids.push(Number(attributes().numFmtId ?? 0));
      if (name === "numFmt" && parent === "numFmts") {
        const { numFmtId, formatCode } = attributes();
        custom.set(Number(numFmtId), customFormat(decodeEntities(formatCode)));
      }
      checkCount(ids.length + custom.size, MOST_ITEMS, part);
    },
  });
  return ids.map((id) => custom.get(id) ?? builtInFormat(id));
}

async function workbookPart(archive: Archive): Promise<string> {
  const main = (await relationships(archive, "")).values().find(({ type }) => type === "officeDocument");
  const part = main?.part ?? "xl/workbook.xml";
  if (part.endsWith(".bin"))
    throw usageError("it is a binary workbook (.xlsb), which cannot be read", SAVE_AGAIN);
  if (archive.has(part) && !/^(word|ppt)\//.test(part)) return part;
  if (archive.has("content.xml"))
    throw usageError("it is an OpenDocument file, which cannot be read", SAVE_AGAIN);
  throw usageError("it is a zip file, and not a workbook", "Unpack it, and import what it holds.");
}

export async function readWorkbook(archive: Archive): Promise<Workbook> {
  const part = await workbookPart(archive);
  const related = await relationships(archive, part);
  const sheets: Sheet[] = [];
  let [from1904, awaitsCalculation] = [false, false];
  await parsePart(archive, part, LARGEST_PART, {
    open(name, attributes, parent) {
      if (name === "workbookPr" && parent === "workbook") from1904 = isTrue(attributes().date1904);
      if (name === "calcPr") awaitsCalculation = isTrue(attributes().fullCalcOnLoad);
      if (name !== "sheet" || parent !== "sheets") return;
      const { name: title, state = "visible", ...others } = attributes();
      const [, id = ""] = Object.entries(others).find(([key]) => key.endsWith(":id")) ?? [];
      const { type = "worksheet", part: target = `the sheet ${title}` } = related.get(id) ?? {};
      if (type !== "worksheet") return;
      sheets.push({ name: decodeControls(decodeEntities(title)), part: target, hidden: state !== "visible" });
      checkCount(sheets.length, MOST_ITEMS, part);
    },
  });
  const [strings, styles] = ["sharedStrings", "styles"].map(
    (wanted) => related.values().find(({ type }) => type === wanted)?.part,
  );
  return {
    archive,
    sheets,
    strings: strings ? await readStrings(archive, strings) : [],
    formats: styles ? await readFormats(archive, styles) : [],
    from1904,
    awaitsCalculation,
  };
}
