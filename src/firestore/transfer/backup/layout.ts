import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { messageOf, QuiverError, usageError } from "../../../base/error.ts";
import { shellWord } from "../../../base/shell.ts";
import { damageError } from "./damage.ts";
import { FIREBASE_METADATA, KIND_METADATA, OUTPUT, OVERALL_METADATA } from "./file-names.ts";
import { LARGEST_METADATA, readFirebaseMetadata, readOutputNames, readPointers } from "./metadata.ts";

const MOST_NAMED = 10;
const NAMESPACE_FOLDER = /^(all_namespaces|default_namespace|namespace_.+)$/s;
const KIND_FOLDER = /^(all_kinds|kind_.+)$/s;

/** One folder of `output-N` files: `all_kinds`, or a `kind_X`. */
export interface Part {
  folder: string;
  outputs: string[];
  /** How many documents the export says that it holds. Unknown without the `.overall_export_metadata`. */
  documents: number | undefined;
}

const byNumber = (a: string, b: string) => a.length - b.length || (a < b ? -1 : 1);
const isInside = (path: string, folder: string) => path === folder || path.startsWith(join(folder, sep));

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch (error) {
    throw usageError(`cannot read ${folder}: ${messageOf(error)}`, "Check the folder's permissions.");
  }
}

/** For folders that were not asked for, where one that is closed to us is of no concern. */
function filesNear(folder: string, form: RegExp): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => form.test(name))
      .sort()
      .map((name) => join(folder, name));
  } catch {
    return [];
  }
}

/** Finds an export's files from any level of its folder, and checks that none is missing. */
export class BackupLayout {
  private readonly given: string;
  private readonly folder: string;
  private readonly name: string;

  /** `given` is a real path, of a folder or of a metadata file. `name` is what the user called it. */
  constructor(given: string, isFolder: boolean, name: string) {
    this.given = given;
    this.folder = isFolder ? given : dirname(given);
    this.name = name;
  }

  /** What to call a file in messages. */
  label(file: string): string {
    return relative(this.folder, file).replaceAll(sep, "/") || basename(file);
  }

  async parts(): Promise<Part[]> {
    const { given, folder } = this;
    const isFolder = given === folder;
    const names = isFolder ? namesIn(folder) : [basename(given)];
    const named = (form: RegExp) => names.filter((name) => form.test(name)).map((name) => join(folder, name));
    const below = (form: RegExp) => names.flatMap((name) => filesNear(join(folder, name), form));

    const [firebase] = named(FIREBASE_METADATA);
    if (firebase) return this.firebaseParts(firebase);
    const overall = named(OVERALL_METADATA);
    if (overall.length > 0) return this.listedParts(this.sole(overall));

    for (const above of [dirname(folder), dirname(dirname(folder))]) {
      const [file, another] = filesNear(above, OVERALL_METADATA);
      const parts = file && !another ? await this.listedParts(file, given) : [];
      if (parts.length > 0) return parts;
    }
    const inner = below(OVERALL_METADATA);
    if (inner.length > 0) return this.listedParts(this.sole(inner));
    const emulators = below(FIREBASE_METADATA);
    if (emulators.length > 0) return this.firebaseParts(this.sole(emulators));

    const namespaces = named(NAMESPACE_FOLDER);
    const kinds = [named(KIND_FOLDER), ...namespaces.map((at) => filesNear(at, KIND_FOLDER))];
    const folders = named(KIND_METADATA).length + named(OUTPUT).length > 0 ? [folder] : kinds.flat();
    if (folders.length > 0) return Promise.all(folders.map((at) => this.looseFolder(at)));
    throw usageError(
      "it is a folder, and holds no Firestore export",
      "Give a file, or the folder that gcloud firestore export or firebase emulators:export wrote.",
    );
  }

  private sole(files: string[]): string {
    const [file = "", ...others] = files;
    if (others.length === 0) return file;
    const choices = files.slice(-MOST_NAMED).map((each) => shellWord(join(this.name, this.label(each))));
    throw usageError(`it holds ${files.length} exports`, `Give one of them: ${choices.join(" ")}`);
  }

  private async firebaseParts(file: string): Promise<Part[]> {
    const named = await this.reading(file, readFirebaseMetadata);
    if (named !== undefined) return this.listedParts(this.listed(file, named));
    throw usageError(
      `${this.label(file)} lists no Firestore data`,
      "Run firebase emulators:export while the Firestore emulator is running.",
    );
  }

  /** The parts that an overall file lists, or those of them that lie in `scope`. */
  private async listedParts(overall: string, scope?: string): Promise<Part[]> {
    const parts = new Map<string, Part>();
    for (const { file, documents } of await this.reading(overall, readPointers)) {
      if (scope !== undefined && !isInside(join(dirname(overall), file), scope)) continue;
      const metadata = this.listed(overall, file);
      if (parts.has(metadata)) throw damageError(`${this.label(overall)} lists ${file} twice`);
      parts.set(metadata, await this.part(metadata, documents));
    }
    return [...parts.values()];
  }

  private async part(metadata: string, documents?: number): Promise<Part> {
    const folder = dirname(metadata);
    const names = await this.reading(metadata, readOutputNames);
    const outputs = [...names].sort(byNumber).map((name) => this.listed(metadata, name));
    // Where the count is known, it tells a list that was cut short from a file that strayed in.
    const unlisted = namesIn(folder).find((name) => OUTPUT.test(name) && !names.has(name));
    if (unlisted !== undefined && documents === undefined)
      throw damageError(`${this.label(metadata)} does not list ${unlisted}, which lies beside it`);
    return { folder, outputs, documents };
  }

  /** A part that was copied without the files above it. */
  private async looseFolder(folder: string): Promise<Part> {
    const names = namesIn(folder);
    const metadata = names.filter((name) => KIND_METADATA.test(name)).map((name) => join(folder, name));
    if (metadata.length > 0) return this.part(this.sole(metadata));
    const outputs = names.filter((name) => OUTPUT.test(name)).sort(byNumber);
    const gap = outputs.length === 0 ? 0 : outputs.findIndex((name, index) => name !== `output-${index}`);
    if (gap >= 0) throw damageError(`${this.label(join(folder, `output-${gap}`))} is missing`);
    return {
      folder,
      outputs: outputs.map((name) => this.listed(join(folder, name), name)),
      documents: undefined,
    };
  }

  /** The file that `list` names, which must be a regular one in its folder or below. */
  private listed(list: string, name: string): string {
    const file = join(dirname(list), name);
    if (!isInside(file, dirname(list)))
      throw damageError(`${this.label(list)} names ${JSON.stringify(name)}, which is outside the export`);
    if (!existsSync(file))
      throw damageError(`${this.label(file)} is missing, though ${basename(list)} lists it`);
    if (!statSync(file).isFile()) throw damageError(`${this.label(file)} is not a file`);
    return file;
  }

  private async reading<T>(file: string, read: (file: string) => T | Promise<T>): Promise<T> {
    try {
      const stats = existsSync(file) ? statSync(file) : undefined;
      if (!stats?.isFile()) throw damageError("it is not a file");
      if (stats.size > LARGEST_METADATA) throw damageError("it is too large to be an export's metadata");
      return await read(file);
    } catch (error) {
      throw error instanceof QuiverError
        ? error.with({ message: `${this.label(file)}: ${error.message}` })
        : error;
    }
  }
}
