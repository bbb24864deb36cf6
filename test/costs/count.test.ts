import { expect, it } from "vitest";
import { PDF, PNG, textSandbox, weather } from "../gen-text/service.ts";
import { API_KEY } from "../support/gemini/fake.ts";
import { replyJson, serve } from "../support/loopback.ts";

const KEYS = { anthropic: "anthropic-key-0123456789", openai: "openai-key-0123456789" };

const hasOnly = (object, ...names) => Object.keys(object).every((name) => names.includes(name));

/** Takes the path, headers and fields that `@anthropic-ai/sdk` 1.23 sends, and refuses as recorded. */
function anthropic({ url, headers, json }, response) {
  const refuse = (status, type, message) =>
    replyJson(response, { type: "error", error: { type, message } }, status);
  if (url !== "/v1/messages/count_tokens") return refuse(404, "not_found_error", "Not found");
  if (headers.authorization !== `Bearer ${KEYS.anthropic}`)
    return refuse(401, "authentication_error", "invalid key");
  if (json.model === "claude-does-not-exist") return refuse(404, "not_found_error", `model: ${json.model}`);
  const valid =
    headers["anthropic-version"] &&
    hasOnly(json, "model", "messages", "system", "tools") &&
    (json.tools ?? []).every((tool) => tool.name && tool.input_schema?.type === "object") &&
    json.messages[0].content.every(({ type, text, source }) =>
      type === "text"
        ? text
        : source.url || (source.data && (type === "document") === (source.media_type === "application/pdf")),
    );
  return valid
    ? replyJson(response, { input_tokens: 2000 })
    : refuse(400, "invalid_request_error", "invalid");
}

/** The same for `openai` 7.74. */
function openai({ url, headers, json }, response) {
  const refuse = (status, message) =>
    replyJson(response, { error: { type: "invalid_request_error", message } }, status);
  if (url !== "/v1/responses/input_tokens") return refuse(404, "Invalid URL");
  if (headers.authorization !== `Bearer ${KEYS.openai}`)
    return refuse(401, `Incorrect API key: ${headers.authorization}`);
  const valid =
    hasOnly(json, "model", "input", "instructions", "tools") &&
    (json.tools ?? []).every(
      (tool) => tool.type === "function" && tool.name && "parameters" in tool && "strict" in tool,
    ) &&
    json.input[0].content.every(
      (part) =>
        ({
          input_text: part.text,
          input_image: part.image_url && part.detail,
          input_file: part.file_url ?? (part.filename && part.file_data),
        })[part.type],
    );
  return valid
    ? replyJson(response, { object: "response.input_tokens", input_tokens: 3000 })
    : refuse(400, "invalid");
}

async function vendors(handlers = {}) {
  const servers = {
    anthropic: await serve(handlers.anthropic ?? anthropic),
    openai: await serve(handlers.openai ?? openai),
  };
  const env = {
    ...{ ANTHROPIC_API_KEY: KEYS.anthropic, ANTHROPIC_BASE_URL: servers.anthropic.url },
    ...{ OPENAI_API_KEY: KEYS.openai, OPENAI_BASE_URL: `${servers.openai.url}/v1/` },
  };
  const { box, fake } = await textSandbox(undefined, { env });
  fake.on("POST models/{model}:countTokens", { totalTokens: 1000 });
  const count = (models, flags = [], options = {}) =>
    box.run(["count", "Hi", ...models.flatMap((model) => ["--model", model]), ...flags], options);
  return { box, fake, count, ...servers };
}

it("compares three vendors in one call, each with its own key alone", async () => {
  const { box, fake, count, anthropic, openai } = await vendors();
  box.write("a.png", PNG);
  box.write("b.pdf", PDF);
  box.write("tools.json", { version: 1, tools: [weather] });
  const flags = ["--file", "a.png", "--file", "b.pdf", "--system", "Be terse", "--tools", "tools.json"];
  // By the million: 0.30, 2.00 and 5.00.
  expect(
    (await count(["gemini-3.5-flash-lite", "claude-sonnet-5-5", "gpt-5.5", "gpt-next"], flags)).records,
  ).toEqual([
    { model: "gemini-3.5-flash-lite", tokens: 1000, cost: 0.0003 },
    { model: "claude-sonnet-5-5", tokens: 2000, cost: 0.004 },
    { model: "gpt-5.5", tokens: 3000, cost: 0.015 },
    { model: "gpt-next", tokens: 3000, cost: null },
  ]);
  const keys = [API_KEY, KEYS.anthropic, KEYS.openai];
  const seen = [fake, anthropic, openai].map(({ requests }) =>
    keys.filter((key) => JSON.stringify(requests).includes(key)),
  );
  expect(seen).toEqual(keys.map((key) => [key]));
  expect([anthropic.requests[0].json.system, openai.requests[0].json.instructions]).toEqual([
    "Be terse",
    "Be terse",
  ]);
});

it("follows no redirect with a key", async () => {
  const elsewhere = await serve(anthropic);
  const redirect = ({ url }, response) => response.writeHead(307, { location: elsewhere.url + url }).end();
  const { count } = await vendors({ anthropic: redirect, openai: redirect });
  const { code, error } = await count(["claude-sonnet-5-5", "gpt-5.5"]);
  expect([code, error.hint, elsewhere.requests]).toEqual([
    1,
    expect.stringContaining("ANTHROPIC_BASE_URL"),
    [],
  ]);
});

it("counts what it can, and names each vendor's failure without its key", async () => {
  const { count } = await vendors();
  const wrong = await count(["claude-does-not-exist", "gpt-5.5", "gemini-a"], [], {
    env: { OPENAI_API_KEY: "wrong-key-0123456789" },
  });
  expect([wrong.code, ...wrong.records.map(({ error, tokens }) => error?.code ?? tokens)]).toEqual([
    8,
    "NOT_FOUND",
    "UNAUTHENTICATED",
    1000,
  ]);
  expect(wrong.stdout + wrong.stderr).not.toContain("wrong-key");
  const keyless = await count(["claude-sonnet-5-5"], [], { env: { ANTHROPIC_API_KEY: "" } });
  expect([keyless.code, keyless.error.hint]).toEqual([3, expect.stringContaining("ANTHROPIC_API_KEY")]);
});

it("needs no Gemini key for another vendor's model, and sends Google nothing", async () => {
  const { box, fake, count } = await vendors();
  expect((await count(["gpt-5.5"], [], { env: { GEMINI_API_KEY: "" } })).record.tokens).toBe(3000);
  box.write("large.pdf", PDF.padEnd(9 * 2 ** 20));
  expect([(await count(["gpt-5.5"], ["--file", "large.pdf"])).code, fake.requests]).toEqual([2, []]);
});
