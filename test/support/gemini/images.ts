import { crc32, deflateSync } from "node:zlib";
import { failing } from "./fake.ts";

function chunk(type, data) {
  const body = Buffer.concat([Buffer.from(type), data]);
  const framed = Buffer.alloc(body.length + 8);
  framed.writeUInt32BE(data.length);
  body.copy(framed, 4);
  framed.writeUInt32BE(crc32(body), body.length + 4);
  return framed;
}

/** A valid black PNG in 8-bit grey. */
export function png(width = 3, height = 2) {
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 8, 0, 0, 0, 0]);
  header.writeUInt32BE(width);
  header.writeUInt32BE(height, 4);
  return Buffer.concat([
    Buffer.from("89504e470d0a1a0a", "hex"),
    chunk("IHDR", header),
    chunk("IDAT", deflateSync(Buffer.alloc((width + 1) * height))),
    chunk("IEND", Buffer.alloc(0)),
  ]);
}

/** A JPEG's markers as far as its frame header, with no picture. */
export function jpeg(width = 5, height = 4) {
  const size = [height, width].map((pixels) => pixels.toString(16).padStart(4, "0")).join("");
  return Buffer.from(`ffd8ffe000104a46494600010100000100010000ffc0000b08${size}01011100ffd9`, "hex");
}

export function imagePart(bytes = png(), rest = {}) {
  return { inlineData: { mimeType: "image/png", data: bytes.toString("base64") }, ...rest };
}

export const IMAGE_USAGE = {
  promptTokenCount: 10,
  candidatesTokenCount: 1130,
  thoughtsTokenCount: 60,
  totalTokenCount: 1200,
  promptTokensDetails: [{ modality: "TEXT", tokenCount: 10 }],
  candidatesTokensDetails: [{ modality: "IMAGE", tokenCount: 1120 }],
};

/** A generateContent reply. `candidate` adds to or replaces the candidate's fields. */
export function replyOf(parts = [imagePart()], candidate = {}) {
  return {
    candidates: [{ content: { role: "model", parts }, finishReason: "STOP", ...candidate }],
    usageMetadata: IMAGE_USAGE,
  };
}

export const GENERATE = "POST models/{model}:generateContent";

/** An image model that refuses what the real ones do: no image modality, or a turn without its signature. */
export function imageModel(reply = replyOf()) {
  return (request, response) => {
    const { contents, generationConfig } = request.json;
    const unsigned = contents
      .filter(({ role }) => role === "model")
      .flatMap(({ parts }) => parts)
      .some((part) => part.inlineData && !part.thought && !part.thoughtSignature);
    const problem = unsigned
      ? "Image part is missing a thought_signature."
      : !generationConfig.responseModalities.includes("IMAGE") && "This model makes images.";
    return problem ? failing(400, "INVALID_ARGUMENT", problem)(request, response) : reply;
  };
}
