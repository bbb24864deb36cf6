import { Exit, QuiverError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { extensionOf } from "../../../base/files/row-format.ts";
import { peekText, preceded, textPieces } from "../../../base/files/text-stream.ts";
import { JsonCursor } from "../../../base/json/cursor.ts";
import { type ExactJson, ExactNumber, type ExactObject } from "../../../base/json/json.ts";
import type { ImportSource } from "../import-source.ts";
import { startsWithJsonLine } from "../json-records.ts";
import { type Marker, MarkerSearch } from "./markers.ts";

/** A pipe may never end, and a fault at its start should not wait for that. */
export const SURVEYED_OF_A_PIPE = 16 * MIB;
/** How many members of a container are kept, at each depth. */
const WIDTHS = [2000, 30, 30, 30, 30, 5];
const MOST_SAMPLED = 50_000;
const LONGEST_TEXT = 8000;
/** Keys that tell a format, which are kept wherever they stand. */
const TELLING_KEY = /^(_id|meta|__\w+__)$|collection/i;

/** What a first look at a JSON file shows. */
export interface Survey {
  /** The first value, or an array's first item, with long containers cut short. Empty if it is no object. */
  first: ExactObject;
  /** Whether the file is that one object. */
  isObject: boolean;
  isArray: boolean;
  /** From anywhere in the file. */
  markers: ReadonlySet<Marker>;
  /** Whether the file goes on past what was looked at. */
  isPartial: boolean;
  /** The text again, from its start. */
  open(): AsyncGenerator<string>;
  /** How the file is read where it is taken literally. */
  layout(): Promise<"json" | "jsonl">;
}

/** A slice would keep the whole piece of the file that it was cut from in memory. */
function copied(text: string): string {
  return Buffer.from(text.slice(0, LONGEST_TEXT)).toString();
}

/** Fills containers in place, so that what comes before a fault in the text is kept. */
class Sampler {
  private readonly cursor: JsonCursor;
  private left = MOST_SAMPLED;

  constructor(cursor: JsonCursor) {
    this.cursor = cursor;
  }

  async object(members: ExactObject, depth: number): Promise<void> {
    for await (const key of this.cursor.keys()) {
      const isWanted = this.hasRoom(members.size, depth);
      if (isWanted || (TELLING_KEY.test(key) && members.size < 2 * (WIDTHS[depth] ?? 0)))
        await this.value(depth + 1, (json) => members.set(copied(key), json));
      else await this.cursor.skip();
    }
  }

  private hasRoom(size: number, depth: number): boolean {
    return size < (WIDTHS[depth] ?? 0) && (this.left > 0 || (size < 3 && depth > 0));
  }

  private async value(depth: number, keep: (json: ExactJson) => void): Promise<void> {
    const next = await this.cursor.peek();
    this.left--;
    if (next === "{") {
      const members: ExactObject = new Map();
      keep(members);
      await (depth < WIDTHS.length ? this.object(members, depth) : this.cursor.skip());
    } else if (next === "[") {
      const items: ExactJson[] = [];
      keep(items);
      if (depth >= WIDTHS.length) return await this.cursor.skip();
      for await (const _ of this.cursor.items()) {
        if (this.hasRoom(items.length, depth)) await this.value(depth + 1, (json) => items.push(json));
        else await this.cursor.skip();
      }
    } else {
      const json = await this.cursor.value();
      if (json instanceof ExactNumber) keep(new ExactNumber(copied(json.source)));
      else keep(typeof json === "string" ? copied(json) : json);
    }
  }
}

async function findLayout(name: string, text: AsyncGenerator<string>): Promise<"json" | "jsonl"> {
  const { head, rest } = await peekText(text);
  const extension = extensionOf(name);
  if (/^\s*\[/.test(head)) return "json";
  if (head.trim() === "" || extension === "jsonl" || extension === "ndjson") return "jsonl";
  if (!/^\s*\{/.test(head)) return "json";
  const isLines = await startsWithJsonLine(preceded([head], rest), { alone: extension !== "json" });
  return isLines ? "jsonl" : "json";
}

async function readThrough(cursor: JsonCursor, depth = 0): Promise<void> {
  const next = depth < WIDTHS.length ? await cursor.peek() : "";
  if (next !== "{" && next !== "[") await cursor.value();
  else
    for await (const _ of next === "{" ? cursor.keys() : cursor.items()) await readThrough(cursor, depth + 1);
}

/** Looks through a file once. A fault in its syntax ends the look. */
export async function surveyJson(source: ImportSource, encoding: string | undefined): Promise<Survey> {
  const open = () => textPieces(source.chunks(), encoding);
  const search = new MarkerSearch();
  let layout: ReturnType<Survey["layout"]> | undefined;
  const survey: Survey = {
    first: new Map(),
    isObject: false,
    isArray: false,
    markers: search.found,
    isPartial: false,
    open,
    layout: () => (layout ??= findLayout(source.name, open())),
  };
  async function* searched() {
    let length = 0;
    for await (const piece of open()) {
      survey.isPartial = source.path === undefined && length > SURVEYED_OF_A_PIPE;
      if (survey.isPartial) return;
      length += piece.length;
      search.push(piece);
      yield piece;
    }
  }

  const pieces = searched();
  const cursor = new JsonCursor(pieces);
  try {
    survey.isArray = (await cursor.peek()) === "[";
    const records = cursor.records();
    if ((await records.next()).value !== "{") return survey;
    survey.isObject = !survey.isArray;
    await new Sampler(cursor).object(survey.first, 0);
    survey.isObject &&= !/[{\ufeff]/.test(await cursor.peek());
    while (!(await pieces.next()).done);
  } catch (error) {
    if (!(error instanceof QuiverError) || error.exit !== Exit.usage) throw error;
    // What is left of a damaged object may pass for another format. In a list, the reader names the fault.
    const isDamagedObject = survey.isObject && !survey.isPartial && (await survey.layout()) === "json";
    if (isDamagedObject) await readThrough(new JsonCursor(open()));
  } finally {
    await pieces.return();
  }
  return survey;
}
