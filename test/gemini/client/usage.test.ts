import { expect, it } from "vitest";
import { addUsage, estimateTokens, usageOf } from "../../../src/gemini/client/usage.ts";
import { recorded, recordedFrames } from "../../support/gemini/recordings.ts";
import { describeOutside } from "../../support/outside.ts";

it("counts a medium by the piece and a signature not at all", () => {
  const image = {
    inlineData: { mimeType: "image/png", data: "A".repeat(1e6) },
    thoughtSignature: "S".repeat(1e6),
  };
  expect(estimateTokens([image, { text: "x".repeat(400) }])).toBe(358);
});

it("adds usage up without changing its terms", () => {
  const one = usageOf({
    usageMetadata: { promptTokenCount: 2, promptTokensDetails: [{ modality: "AUDIO", tokenCount: 2 }] },
  });
  expect(addUsage(one, one)).toMatchObject({ input: 4, total: 4, byModality: { input: { audio: 4 } } });
  expect(one.byModality).toEqual({ input: { audio: 2 } });
});

describeOutside("recorded usage", () => {
  it("has one shape for generateContent, Interactions and Live", () => {
    const replies = [
      recorded("firebase/googleai-unary-failure-finish-reason-safety.json")[0].json,
      recorded("vercel-ai/interactions-basic.chunks.txt")[0].events.at(-1),
      recordedFrames("pydantic-ai/live-test_text_in_audio_out_turn.yaml").at(-1).data,
    ];
    expect(replies.map(usageOf)).toMatchObject([
      { input: 7, output: 20, thought: 0, total: 27, byModality: { output: { text: 20 } } },
      { input: 7, output: 26, thought: 115, total: 148, byModality: { input: { text: 7 } } },
      { input: 1131, output: 26, thought: 24, total: 1157, byModality: { output: { audio: 26 } } },
    ]);
  });
});
