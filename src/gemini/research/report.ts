import { dirname, extname, relative, sep } from "node:path";
import type { Interactions } from "@google/genai";
import { Exit, QuiverError } from "../../base/error.ts";
import { flagWords, shellCall, shellCommand } from "../../base/shell.ts";
import type { Runtime } from "../../state/runtime.ts";
import { backendWords } from "../client/backend.ts";
import { type SavedImage, saveImage } from "../shared/image-file.ts";
import { type Citation, type Source, sourcesOf } from "../shared/interactions/citations.ts";
import { endingError, type Interaction } from "../shared/interactions/interaction.ts";
import { citationsIn, outputContent, paragraphBreak } from "../shared/interactions/steps.ts";
import type { ResearchJobs } from "./research-jobs.ts";

export interface Report {
  /** Every output in order, then the sources that the text does not link to itself. */
  markdown: string;
  sources: Source[];
  images: SavedImage[];
  /** Images that were left out, for want of a file to put them beside. */
  unsaved: number;
}

const percent = (character: string) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;

/** A page's title is anybody's text, and must not become a link, a tag or a new line. */
function literal(text: string): string {
  return text.replace(/\s+/g, " ").replace(/[\\`*_[\]<>&|~!#:@]|(?<=www)\./gi, "\\$&");
}

function link(label: string, address: string | undefined): string {
  const url = URL.parse(address ?? "");
  if (!url || !/^https?:$/.test(url.protocol)) {
    return literal(address && address !== label ? `${label} (${address})` : label);
  }
  return `[${literal(label)}](${url.href.replace(/[()\\ <>]/g, percent)})`;
}

function linksTo(text: string, url: string): boolean {
  return text
    .split(url)
    .slice(1)
    .some((after) => /^([\s)>\]]|$)/.test(after));
}

function sourceList(text: string, sources: Source[]): string {
  const unlinked = sources.filter(({ url }) => !url || !linksTo(text, url));
  if (unlinked.length === 0) return "";
  const items = unlinked.map(({ url, title }) => `- ${link(title?.trim() || url || "", url)}\n`);
  return `## ${unlinked.length < sources.length ? "Further sources" : "Sources"}\n\n${items.join("")}`;
}

/** Saves a report's images beside its file, and returns the Markdown that shows each. */
class Figures {
  readonly saved: SavedImage[] = [];
  unsaved = 0;
  private count = 0;
  private readonly runtime: Runtime;
  private readonly out: string | undefined;

  constructor(runtime: Runtime, out: string | undefined) {
    this.runtime = runtime;
    this.out = out;
  }

  add({ data, uri, mime_type: mimeType }: Interactions.ImageContent): string {
    const { out } = this;
    const label = `Figure ${++this.count}`;
    if (!data) return link(label, uri);
    if (out === undefined) {
      this.unsaved++;
      return `*${label} is saved only with --out.*`;
    }
    const wanted = `${out.slice(0, out.length - extname(out).length)}-figure-${this.count}`;
    const bytes = Buffer.from(data, "base64");
    const image = saveImage(this.runtime, bytes, wanted, { mimeType, reuseIdentical: true });
    this.saved.push(image);
    const path = relative(dirname(out), image.path).split(sep).map(encodeURIComponent).join("/");
    return `![${label}](${path.replace(/[()]/g, percent)})`;
  }
}

/** The whole report in Markdown. Its images are saved beside `out`, which the caller then writes. */
export function composeReport(runtime: Runtime, job: Interaction, out: string | undefined): Report {
  const figures = new Figures(runtime, out);
  const citations: Citation[] = [];
  let text = "";
  let hasOtherMedia = false;
  for (const step of job.steps ?? []) {
    let continues = false;
    for (const part of outputContent([step])) {
      if (part.type === "image") text += paragraphBreak(text) + figures.add(part);
      else if (part.type !== "text") hasOtherMedia = true;
      else {
        if (!continues) text += paragraphBreak(text);
        citations.push(...citationsIn(part.annotations, Buffer.byteLength(text)));
        text += part.text ?? "";
      }
      continues = part.type === "text";
    }
  }
  if (hasOtherMedia) {
    const save = shellCall(["gen-text", "interactions", "wait"], [job.id], []);
    runtime.notice(`It also holds sound, video or a document. Save that at no cost with: ${save}`);
  }
  const sources = sourcesOf(text, citations);
  const list = sourceList(text, sources);
  const markdown = list ? text + paragraphBreak(text) + list : text && `${text.trimEnd()}\n`;
  return { markdown, sources, images: figures.saved, unsaved: figures.unsaved };
}

function nextStep(jobs: ResearchJobs, job: Interaction, hasText: boolean): string {
  const { id, agent, status, continuation_token: token } = job;
  if (token && !agent && status === "requires_continuation") {
    const words = ["gen-text", "ask", ...flagWords("--previous", id), ...backendWords(jobs.gemini.options)];
    return `To go on from where it stopped: ${shellCommand(words)}`;
  }
  if (!hasText)
    return "Starting the question again is a new paid job, so ask the user first. A narrower question may help.";
  return `What it wrote is kept. Going on is a new paid job, so ask the user first: ${jobs.replyCommand(id, "Finish the report.")}`;
}

/** Why what a job left is not a whole report. Never exit 6: waiting longer would change nothing. */
export function reportFailure(
  jobs: ResearchJobs,
  job: Interaction,
  { markdown }: Report,
): QuiverError | undefined {
  const { id, status } = job;
  const fault = { code: `RESEARCH_${status.toUpperCase()}`, fields: { id }, retryable: false };
  if (status === "requires_action") {
    const hint = `Read what it wrote, and reply with: ${jobs.replyCommand(id)}`;
    return new QuiverError({ ...fault, exit: Exit.conflict, message: "the job waits for a reply", hint });
  }
  const cause = endingError(job);
  if (!cause && markdown) return undefined;
  if (!cause) {
    const hint = `If it stays empty, start it with --again. First look once more with: ${jobs.command("wait", id)}`;
    const message = `the job is ${status}, and holds no report`;
    return new QuiverError({ ...fault, exit: Exit.failed, code: "EMPTY_REPORT", message, hint });
  }
  if (cause.exit === Exit.blocked || cause.exit === Exit.access) return cause.with({ retryable: false });
  const reason = status === "failed" || job.errors?.length ? `: ${cause.message}` : "";
  return new QuiverError({
    ...fault,
    exit: markdown ? Exit.partial : Exit.failed,
    message: `the job ended as ${status}, with ${markdown ? "only part of its" : "no"} report${reason}`,
    hint: nextStep(jobs, job, markdown !== ""),
  });
}
