import type { Interactions } from "@google/genai";
import { isRecord, tryParseJson } from "../../../base/json/json.ts";
import type { Citation } from "./citations.ts";

export type Step = Interactions.Step;
export type InteractionEvent = Interactions.InteractionSSEEvent;
type Delta = Interactions.StepDelta["delta"];
type Content = Interactions.Content;

function textPart(content: Content[]): Interactions.TextContent {
  const last = content.at(-1);
  if (last?.type === "text") return last;
  const part: Interactions.TextContent = { type: "text", text: "" };
  content.push(part);
  return part;
}

function addOutput(content: Content[], delta: Delta): void {
  if (delta.type === "text") textPart(content).text += delta.text;
  else if (delta.type === "text_annotation_delta") {
    const part = content.findLast((item) => item.type === "text") ?? textPart(content);
    part.annotations = [...(part.annotations ?? []), ...(delta.annotations ?? [])];
  } else if (delta.type === "image" || delta.type === "document") content.push(delta);
  else if (delta.type === "audio" || delta.type === "video") content.push(delta);
}

/** Puts a stream's events back together into the steps that a whole reply would have held. */
export class StepAssembler {
  private readonly byIndex = new Map<number, Step>();
  /** A function call's arguments arrive as pieces of JSON text. */
  private readonly argumentText = new Map<number, string>();

  get steps(): Step[] {
    return [...this.byIndex].sort(([a], [b]) => a - b).map(([, step]) => step);
  }

  /** The indexes of the steps, in order. */
  get indexes(): number[] {
    return [...this.byIndex.keys()].sort((a, b) => a - b);
  }

  at(index: number): Step | undefined {
    return this.byIndex.get(index);
  }

  /** Takes any event, and passes over those that are not about a step. */
  add(event: InteractionEvent): void {
    if (event.event_type === "step.start") this.byIndex.set(event.index, structuredClone(event.step));
    else if (event.event_type === "step.delta") this.extend(event.index, event.delta);
  }

  /** The name of a call whose arguments never became a JSON object, if there is one. */
  get malformedCall(): string | undefined {
    for (const [index, text] of this.argumentText) {
      const step = this.at(index);
      if (step?.type === "function_call" && text && !isRecord(tryParseJson(text))) return step.name;
    }
    return undefined;
  }

  private extend(index: number, delta: Delta): void {
    // A resumed stream may begin in the middle of a step.
    const step: Step = this.at(index) ?? {
      type: delta.type.startsWith("thought") ? "thought" : "model_output",
    };
    this.byIndex.set(index, step);
    if (delta.type === "thought_signature") Object.assign(step, { signature: delta.signature });
    else if (step.type === "model_output") {
      step.content ??= [];
      addOutput(step.content, delta);
    } else if (step.type === "thought") {
      const content = delta.type === "thought_summary" ? delta.content : delta;
      if (content?.type === "text" || content?.type === "image")
        step.summary = [...(step.summary ?? []), content];
    } else if (step.type === "function_call" && delta.type === "arguments_delta") {
      const text = (this.argumentText.get(index) ?? "") + (delta.arguments ?? "");
      this.argumentText.set(index, text);
      const parsed = text.trimEnd().endsWith("}") ? tryParseJson(text) : undefined;
      if (isRecord(parsed)) step.arguments = parsed;
    } else if (delta.type === step.type) Object.assign(step, delta);
  }
}

/** What a step's content cites, with offsets moved on by `shift` bytes. */
export function citationsIn(annotations: Interactions.Annotation[] = [], shift = 0): Citation[] {
  return annotations.flatMap((note): Citation[] => {
    if (note.type !== "url_citation" && note.type !== "place_citation" && note.type !== "file_citation")
      return [];
    const source =
      note.type === "file_citation"
        ? { url: note.document_uri, title: note.file_name }
        : { url: note.url, title: note.type === "url_citation" ? note.title : note.name };
    if (!source.url && !source.title) return [];
    if (note.end_index === undefined) return [source];
    return [{ ...source, span: [shift + (note.start_index ?? 0), shift + note.end_index] }];
  });
}

/** Everything the model wrote, in order, and no thought. A stored interaction may hold several outputs. */
export function outputContent(steps: readonly Step[] = []): Content[] {
  return steps.flatMap((step) => (step.type === "model_output" ? (step.content ?? []) : []));
}

/** The text of every output step, each a paragraph, and what it cites. */
export function answerOf(steps: readonly Step[] = []): { text: string; citations: Citation[] } {
  let text = "";
  const citations: Citation[] = [];
  for (const step of steps) {
    const parts = outputContent([step]).filter((part) => part.type === "text");
    if (parts.some((part) => part.text)) text += paragraphBreak(text);
    for (const part of parts) {
      citations.push(...citationsIn(part.annotations, Buffer.byteLength(text)));
      text += part.text ?? "";
    }
  }
  return { text, citations };
}

/** What must follow `text` so that more text starts a new paragraph. */
export function paragraphBreak(text: string): string {
  if (text === "" || text.endsWith("\n\n")) return "";
  return text.endsWith("\n") ? "\n" : "\n\n";
}

/** The steps of a reply that was cut short, as a later turn can send them. A call would need its result. */
export function replayable(steps: readonly Step[] = []): Step[] {
  return steps.filter((step) =>
    step.type === "model_output" ? step.content?.length : step.type !== "function_call",
  );
}
