import { usageError } from "../../base/error.ts";
import { MIB } from "../../base/files/input-file.ts";
import { type Audio, slices } from "../shared/audio/pcm.ts";
import { readWav } from "../shared/audio/wav-reader.ts";
import { type Frame, framePaths, LARGEST_IMAGES, readFrame } from "./frames.ts";
import {
  ACTIVITY_END,
  ACTIVITY_START,
  audioMessage,
  CHUNK_SECONDS,
  type ClientMessage,
  frameMessage,
  textMessage,
  wholeTurn,
} from "./protocol/messages.ts";

/** One flag: a text, or the path of a recording, an image or a folder of frames. */
export interface PromptPart {
  kind: "text" | "audio" | "image";
  value: string;
}

export interface Prompt {
  text?: string;
  audio?: Audio;
  frames: Frame[];
}

/** Images go with the turn after them. Where only the end of the list is an image, with the one before. */
export function groupParts(pieces: PromptPart[]): PromptPart[][] {
  const imagesFollow = pieces[0]?.kind !== "image" && pieces.at(-1)?.kind === "image";
  const lastWords = pieces.findLastIndex(({ kind }) => kind !== "image");
  const groups: PromptPart[][] = [];
  for (const [index, piece] of pieces.entries()) {
    const afterWords = pieces[index - 1]?.kind !== "image" && index <= lastWords;
    if (index === 0 || (imagesFollow ? piece.kind !== "image" : afterWords)) groups.push([]);
    groups.at(-1)?.push(piece);
  }
  return groups;
}

function readFrames(paths: string[]): Frame[] {
  let bytes = 0;
  return paths.flatMap(framePaths).map((path) => {
    const frame = readFrame(path);
    bytes += Buffer.byteLength(frame.data, "base64");
    if (bytes <= LARGEST_IMAGES) return frame;
    throw usageError(
      `with ${path}, the images of one turn pass the limit of ${LARGEST_IMAGES / MIB} MiB`,
      "Give fewer or smaller images. The model sees no more than about 768 pixels a side.",
    );
  });
}

/** Reads every file, so that a bad one is found before anything is paid for. */
export function readPrompts(pieces: PromptPart[]): Prompt[] {
  return groupParts(pieces).map((group) => {
    const values = (wanted: PromptPart["kind"]) =>
      group.flatMap(({ kind, value }) => (kind === wanted ? value : []));
    return {
      text: values("text")[0],
      audio: values("audio").map(readWav)[0],
      frames: readFrames(values("image")),
    };
  });
}

export function hasSpeech(turns: Prompt[]): boolean {
  return turns.some(({ audio }) => audio);
}

/** `marked` says that the server's own detection of turns is off, so that realtime text would not end one. */
export function* promptMessages({ text, audio, frames }: Prompt, marked: boolean): Generator<ClientMessage> {
  if (!audio) {
    yield text && frames.length === 0 && !marked ? textMessage(text) : wholeTurn(frames, text);
    return;
  }
  yield ACTIVITY_START;
  const chunks = [...slices(audio, CHUNK_SECONDS)];
  for (const [index, chunk] of chunks.entries()) {
    // The frames are spread evenly over the recording.
    const [from, to] = [index, index + 1].map((place) => Math.ceil((place * frames.length) / chunks.length));
    for (const frame of frames.slice(from, to)) yield frameMessage("part", frame);
    yield audioMessage("part", chunk);
  }
  yield ACTIVITY_END;
}
