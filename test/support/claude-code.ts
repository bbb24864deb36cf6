import { putHostOnPath, replyEvents } from "./agent-host.ts";
import { replyJson, serve } from "./loopback.ts";

/** What the scripted model reports for each reply. */
export const USAGE = { input_tokens: 100, output_tokens: 10 };

/** A tool call for a script to reply with. */
export const call = (name, input) => ({ name, input });

export const shell = (command, more = {}) => call("Bash", { command, ...more });

const blocksOf = (content = []) =>
  typeof content === "string" ? [{ type: "text", text: content }] : content;
const textsOf = (content) => blocksOf(content).flatMap(({ text }) => text ?? []);

/** One request as a script sees it. */
function conversation(body) {
  const said = (wanted) =>
    body.messages.filter(({ role }) => role === wanted).flatMap(({ content }) => blocksOf(content));
  return {
    body,
    system: [...textsOf(body.system), ...textsOf(said("system"))].join("\n"),
    /** Everything said in the user's role, oldest first. */
    prompts: textsOf(said("user")),
    /** Every tool result so far, oldest first: `{output, failed}`. */
    results: said("user")
      .filter(({ type }) => type === "tool_result")
      .map(({ content, is_error }) => ({ output: textsOf(content).join("\n"), failed: is_error === true })),
    /** The names of the tools on offer. */
    tools: (body.tools ?? []).map(({ name }) => name),
  };
}

function blockEvents(part, index, id) {
  const [content_block, delta] =
    typeof part === "string"
      ? [
          { type: "text", text: "" },
          { type: "text_delta", text: part },
        ]
      : [
          { type: "tool_use", id: `toolu_${id}_${index}`, name: part.name, input: {} },
          { type: "input_json_delta", partial_json: JSON.stringify(part.input) },
        ];
  return [
    { type: "content_block_start", index, content_block },
    { type: "content_block_delta", index, delta },
    { type: "content_block_stop", index },
  ];
}

/**
 * Puts the real Claude Code on a sandbox's PATH, against a scripted model on loopback, as `geminiCli` does
 * for Gemini CLI. `script(conversation)` returns, or resolves to, the model's next turn: text, a `call(…)`,
 * a list of them, or `{refuse: [400, "why"]}`. `settings` become the user's `settings.json`.
 */
export async function claudeCode(box, script, { settings } = {}) {
  const conversations = [];
  const server = await serve(async ({ url, json }, response) => {
    const refuse = (status, message) =>
      replyJson(response, { type: "error", error: { type: "invalid_request_error", message } }, status);
    if (url.split("?")[0] !== "/v1/messages") return refuse(404, url);
    const id = `msg_${conversations.push(conversation(json))}`;
    const turn = await script(conversations.at(-1));
    if (turn.refuse) return refuse(...turn.refuse);
    const parts = [turn].flat();
    const stop_reason = parts.every((part) => typeof part === "string") ? "end_turn" : "tool_use";
    const message = { id, type: "message", role: "assistant", model: json.model, content: [], usage: USAGE };
    replyEvents(response, [
      { type: "message_start", message },
      ...parts.flatMap((part, index) => blockEvents(part, index, id)),
      { type: "message_delta", delta: { stop_reason }, usage: USAGE },
      { type: "message_stop" },
    ]);
  });

  if (settings) box.write("../home/.claude/settings.json", settings);
  Object.assign(box.env, {
    ANTHROPIC_BASE_URL: server.url,
    ANTHROPIC_API_KEY: "dummy",
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
  });
  const run = putHostOnPath(box, "claude");

  return {
    /** Every request that the model got, as its script saw it. */
    conversations,
    /** Runs `claude ARGS`. The outcome is the sandbox's: `{code, stdout, stderr…}`. */
    run,
    /** Runs one headless prompt. `events` are its stream-json events, and `text` is its last answer. */
    async ask(prompt, args = [], options = {}) {
      const output = ["--output-format", "stream-json", "--verbose"];
      const { code, stderr, records } = await run(["-p", prompt, ...output, ...args], options);
      return { code, stderr, events: records, text: records.find(({ type }) => type === "result")?.result };
    },
  };
}
