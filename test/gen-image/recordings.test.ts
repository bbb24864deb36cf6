import { expect, it } from "vitest";
import { recorded, replay } from "../support/gemini/recordings.ts";
import { describeOutside } from "../support/outside.ts";
import { studio } from "./setup.ts";

const CHAT = "ruby_llm/chat_";
const TOO_MANY_TOKENS = `${CHAT}real_error_scenarios_gemini_gemini-2_5-flash_handles_context_length_exceeded_errors.yml`;

describeOutside("recorded replies", () => {
  it.each([false, true])("give the recorded image (Vertex AI: %s)", async (vertex) => {
    const [exchange] = recorded("firebase/vertexai-unary-success-image-invalid-safety-ratings.json");
    const { box } = await studio([replay(exchange)], { vertex });
    expect((await box.ok(["generate", "x"])).record).toMatchObject({
      path: "x.png",
      width: 1024,
      height: 1024,
    });
    expect(box.read("x.png", "base64")).toBe(exchange.json.candidates[0].content.parts[0].inlineData.data);
  });

  it.each([
    ["firebase/googleai-unary-failure-api-key.json", 3, "GEMINI_API_KEY"],
    [
      `${CHAT}error_handling_with_gemini_gemini-2_5-flash_raises_appropriate_auth_error.yml`,
      3,
      "GEMINI_API_KEY",
    ],
    ["firebase/vertexai-unary-failure-iam-permission-denied.json", 3, "roles/aiplatform.user"],
    ["firebase/googleai-unary-failure-unknown-model.json", 4, "gen-text models"],
    ["pydantic-ai/TestGoogle.test_embed_error.yaml", 4, "gen-text models"],
    ["firebase/googleai-unary-failure-finish-reason-safety.json", 7, "SAFETY"],
    ["pydantic-ai/test_google_model_safety_settings.yaml", 7, "HARM_CATEGORY_HATE_SPEECH"],
    ["pydantic-ai/test_google_model_max_tokens_thinking_model_empty_response.yaml", 1, "MAX_TOKENS"],
    ["firebase/googleai-unary-success-basic-reply-short.json", 1, "Mountain View"],
    ["firebase/googleai-unary-success-google-search-grounding.json", 1, "NO_IMAGE"],
    ["firebase/googleai-unary-success-google-search-grounding-empty-grounding-chunks.json", 1, "NO_IMAGE"],
    ["firebase/vertexai-unary-success-function-call-parallel-calls.json", 1, "NO_IMAGE"],
    ["ruby_llm/speech_basic_functionality_gemini_gemini-2_5-flash-preview-tts_can_speak.yml", 1, "NO_IMAGE"],
    ["vercel-ai/google-429-retry-info.json", 6, '"retryAfterSeconds":34.4'],
    [TOO_MANY_TOKENS, 6, '"retryAfterSeconds":48'],
  ])("%s exits %i after one request", async (name, code, words) => {
    const { fake, box, files } = await studio([replay(name)]);
    const result = await box.run(["generate", "x", "--max-wait", "30s"]);
    expect([result.code, result.stderr, fake.requests.length, files()]).toEqual([
      code,
      expect.stringContaining(words),
      1,
      name.includes("speech") ? ["x-media.wav"] : [],
    ]);
  });

  it("name a blocked prompt's category", async () => {
    const { box } = await studio(
      recorded("firebase/googleai-streaming-failure-prompt-blocked-safety.txt")[0].events,
    );
    const { code, error } = await box.run(["generate", "x"]);
    expect([code, error.message]).toEqual([7, "the prompt was blocked: SAFETY (HARM_CATEGORY_HATE_SPEECH)"]);
  });

  it("never get a request larger than the whole token quota sent again", async () => {
    const { fake, box } = await studio([replay(TOO_MANY_TOKENS)]);
    box.write("long.txt", "word ".repeat(1_000_000));
    for (let run = 0; run < 2; run++) {
      const { code, error } = await box.run(["generate", "@long.txt"]);
      expect([code, error.code, fake.requests.length]).toEqual([2, "REQUEST_EXCEEDS_QUOTA", 1]);
    }
  });
});
