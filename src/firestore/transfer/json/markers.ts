// A quote inside a JSON string is escaped, so none of these matches there.
const pair = (key: string) => String.raw`\{\s*"${key}"\s*:\s*[-+.\deE]+\s*,\s*"${key}"\s*:\s*[-+.\deE]+\s*\}`;

const PATTERNS = {
  collections: [String.raw`"__collections__"\s*:\s*\{`],
  migrator: [
    String.raw`"collection:[^"\\]{1,200}"\s*:\s*[[{]`,
    String.raw`"\{\\"type\\":\\"(?:(?:number|bool|timestamp|geopoint|ref)\\",\\"data\\":|null\\"\}")`,
  ],
  subCollection: [String.raw`"subCollection"\s*:\s*\{\s*"[^"\\]{1,200}"\s*:\s*[[{]`],
  sdk: [
    pair("_(?:nano)?seconds"),
    pair("_(?:lat|long)itude"),
    String.raw`"_path"\s*:\s*\{\s*"segments"\s*:`,
    String.raw`"type"\s*:\s*"firestore/\w+/1\.0"`,
    String.raw`"__(?:datatype|time|ref|lat)__"\s*:`,
    String.raw`"__type__"\s*:\s*"(?:Timestamp|Reference|GeoPoint)"`,
    String.raw`"_sub[cC]ollections"\s*:\s*\{`,
  ],
  rest: [String.raw`\{\s*"(?:string|integer|double|boolean|timestamp|map|array)Value"\s*:`],
  backfire: [String.raw`"(?:timestamps|geopoints|documents|queries)"\s*:\s*\[\s*"`],
};

/** Text that only some tools write. */
export type Marker = keyof typeof PATTERNS;
const MARKERS: Marker[] = ["collections", "migrator", "subCollection", "sdk", "rest", "backfire"];

/** No marker is longer, however it is indented. */
const OVERLAP = 600;

/** Finds markers in a text that comes in pieces, at a fraction of the cost of parsing it. */
export class MarkerSearch {
  readonly found = new Set<Marker>();
  private readonly patterns = MARKERS.map((marker) => ({
    marker,
    pattern: new RegExp(PATTERNS[marker].join("|")),
  }));
  private tail = "";

  push(piece: string): void {
    const text = this.tail + piece;
    for (const { marker, pattern } of this.patterns)
      if (!this.found.has(marker) && pattern.test(text)) this.found.add(marker);
    this.tail = text.slice(-OVERLAP);
  }
}
