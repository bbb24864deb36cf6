import { Exit, messageOf, notFoundError, QuiverError, usageError } from "../../base/error.ts";
import { inPool } from "../../base/pool.ts";
import { selectionIdentity } from "../bulk/matching.ts";
import { PairWriter } from "../bulk/pair-writer.ts";
import type { NumberedStep } from "../bulk/plan.ts";
import type { BulkWork } from "../bulk/run.ts";
import { DESTINATION_EXISTS, guarded, type Step } from "../bulk/step.ts";
import type { Firestore } from "../client/connection.ts";
import { listCollectionIds } from "../documents/collections.ts";
import { LARGEST_PAGE, readDocuments } from "../documents/read.ts";
import { descendants } from "../query/descendants.ts";
import { isNarrowed, type Selection, selectDocuments } from "../query/selection.ts";
import { isDocumentPath, pathOf, splitPath } from "../shared/paths.ts";
import { type Document, writtenName } from "../shared/wire.ts";

const SAMPLE_SIZE = 3;
const PAGE_CHARACTERS = 2_000_000;
const LISTINGS_AT_ONCE = 8;

async function* inPages(documents: AsyncIterable<Document>): AsyncGenerator<Document[]> {
  let page: Document[] = [];
  let characters = 0;
  for await (const document of documents) {
    characters += JSON.stringify(document).length;
    if (page.push(document) < LARGEST_PAGE && characters < PAGE_CHARACTERS) continue;
    yield page;
    [page, characters] = [[], 0];
  }
  if (page.length > 0) yield page;
}

function checkPaths(source: string, destination: string): void {
  if (isDocumentPath(source) !== isDocumentPath(destination)) {
    throw usageError(
      "SRC and DST must both be documents, or both collections",
      "For example: users/ada archive/ada",
    );
  }
  if (`${source}/`.startsWith(`${destination}/`) || destination.startsWith(`${source}/`)) {
    throw usageError(
      source === destination ? "SRC and DST are the same" : "SRC and DST overlap: one lies inside the other",
      "Give a path outside the other. To nest or unnest documents, move them to a third path first.",
    );
  }
}

/** A move within one database. Each step deletes a document, in the commit that creates its copy. */
export class Move {
  /** A subcollection that stays behind, once planning has found one. */
  leftBehind: string | undefined;
  private readonly firestore: Firestore;
  private readonly selection: Selection;
  private readonly destination: string;

  constructor(firestore: Firestore, selection: Selection, destination: string) {
    checkPaths(selection.path, destination);
    this.firestore = firestore;
    this.selection = selection;
    this.destination = destination;
  }

  get work(): BulkWork {
    const { firestore, selection, destination } = this;
    const halvesOf = (step: Step): [Step, Step] => {
      const name = firestore.name(this.target(pathOf(writtenName(step.write))));
      return [guarded({ update: { name, fields: step.before?.fields ?? {} } }, undefined), step];
    };
    return {
      command: `move ${selection.path} ${destination}${selection.recursive ? " --recursive" : ""}`,
      identity: ["move", selectionIdentity(selection), destination],
      repeatHazard: selection.limit === undefined ? undefined : "take further documents, past --limit",
      plan: () => this.steps(selection),
      writer: (run) => new PairWriter<NumberedStep>(firestore, run, halvesOf),
    };
  }

  /** How many documents would move and how many could not, with a few of each. Nothing is written. */
  async preview() {
    const sample: { path: string; to: string }[] = [];
    const conflicts: { path: string; reason: string }[] = [];
    let [count, blocked] = [0, 0];
    for await (const { write, refusal } of this.steps({ ...this.selection, select: [] })) {
      const path = pathOf(writtenName(write));
      if (!refusal && count++ < SAMPLE_SIZE) sample.push({ path, to: this.target(path) });
      if (refusal && blocked++ < SAMPLE_SIZE) conflicts.push({ path, reason: refusal.message });
      this.firestore.runtime.progress("reading", { done: count + blocked });
    }
    return { count, sample, blocked, conflicts };
  }

  private target(path: string): string {
    return this.destination + path.slice(this.selection.path.length);
  }

  private async *steps(selection: Selection): AsyncGenerator<Step> {
    const { firestore } = this;
    const narrowed = isNarrowed(selection);
    const targetName = ({ name }: Document) => firestore.name(this.target(pathOf(name)));
    const taken = new Set<string>();
    let empty = true;
    let looking = !selection.recursive;
    for await (const page of inPages(selectDocuments(firestore, selection, {}))) {
      empty = false;
      const { found } = await readDocuments(firestore, page.map(targetName), { select: [] });
      if (looking && (narrowed || isDocumentPath(selection.path)))
        looking = await this.lookFor(() => this.subcollectionOf(page));
      for (const document of page) {
        const path = pathOf(document.name);
        if (found.has(targetName(document))) taken.add(path);
        // What lies below a document that stays must not land under the stranger at its destination.
        let owner = path;
        while (owner !== "" && !taken.has(owner)) owner = splitPath(owner).parent;
        const message = `${this.target(owner)} already exists`;
        const refusal = owner === "" ? undefined : { code: DESTINATION_EXISTS, message };
        yield { ...guarded({ delete: document.name }, document), refusal };
      }
    }
    if (looking && !narrowed && !isDocumentPath(selection.path))
      await this.lookFor(() => this.anySubcollection());
    if (empty && !narrowed) {
      throw notFoundError(
        `there is no document in ${selection.path}`,
        this.leftBehind
          ? "For the subcollections below it, add --recursive."
          : "Check the path with fs-data collections.",
      );
    }
  }

  /** Says so if `search` finds a subcollection, or cannot tell. Returns whether to go on looking. */
  private async lookFor(search: () => Promise<string | undefined>): Promise<boolean> {
    const { runtime } = this.firestore;
    try {
      this.leftBehind = await search();
    } catch (error) {
      if (!(error instanceof QuiverError) || error.exit === Exit.interrupted) throw error;
      runtime.notice(`any subcollections stay behind, and they could not be listed: ${messageOf(error)}`);
      return false;
    }
    if (this.leftBehind === undefined) return true;
    const later = this.firestore.command(
      ["move", this.leftBehind, this.target(this.leftBehind)],
      ["--recursive"],
    );
    runtime.notice(
      `without --recursive, subcollections stay behind, such as ${this.leftBehind}. To move that one afterwards: ${later}`,
    );
    return false;
  }

  private async subcollectionOf(documents: Document[]): Promise<string | undefined> {
    let found: string | undefined;
    await inPool(documents, LISTINGS_AT_ONCE, async ({ name }) => {
      const [id] = found ? [] : await listCollectionIds(this.firestore, pathOf(name));
      if (id !== undefined) found ??= `${pathOf(name)}/${id}`;
    });
    return found;
  }

  /** For a whole collection, one query costs no more reads than a listing for each document. */
  private async anySubcollection(): Promise<string | undefined> {
    const depth = this.selection.path.split("/").length + 2;
    for await (const { name } of descendants(this.firestore, this.selection.path, [])) {
      const ids = pathOf(name).split("/");
      if (ids.length > depth) return ids.slice(0, depth).join("/");
    }
    return undefined;
  }
}
