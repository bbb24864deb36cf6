import { putHostOnPath, replyEvents } from "./agent-host.ts";
import { replyJson, serve } from "./loopback.ts";

/** What the scripted model reports for each reply. */
export const USAGE = { input_tokens: 100, output_tokens: 10, total_tokens: 110 };

/** A function call for a script to reply with. */
export const call = (name, args) => ({ type: "function_call", name, arguments: JSON.stringify(args) });

/** Codex hands back a command that is still running once `yield_time_ms` has passed. */
export const shell = (cmd, more = {}) => call("exec_command", { cmd, yield_time_ms: 30_000, ...more });

const textOf = (content) =>
  typeof content === "string" ? content : content.map(({ text }) => text).join("\n");

/** One request as a script sees it. */
function conversation(body) {
  const said = (...roles) =>
    body.input.filter(({ role }) => roles.includes(role)).flatMap(({ content = [] }) => textOf(content));
  return {
    body,
    system: [body.instructions, ...said("developer", "system")].join("\n"),
    /** Everything said in the user's role, oldest first. */
    prompts: said("user"),
    /** Every tool result so far, oldest first: `{output}`. */
    results: body.input
      .filter(({ type }) => type === "function_call_output")
      .map(({ output }) => ({ output: textOf(output) })),
    /** The names of the tools on offer. */
    tools: (body.tools ?? []).map(({ name, type }) => name ?? type),
  };
}

/**
 * Puts the real Codex on a sandbox's PATH, against a scripted model on loopback, as `geminiCli` does for
 * Gemini CLI. `script(conversation)` returns, or resolves to, the model's next turn: text, a `call(…)`, a
 * list of them, or `{refuse: [400, "why"]}`. `config` is TOML for the top of `config.toml`.
 */
export async function codex(box, script, { config = "" } = {}) {
  const conversations = [];
  const server = await serve(async ({ url, json }, response) => {
    if (url !== "/v1/responses") return replyJson(response, { error: { message: url } }, 404);
    const id = `resp_${conversations.push(conversation(json))}`;
    const turn = await script(conversations.at(-1));
    if (turn.refuse) return replyJson(response, { error: { message: turn.refuse[1] } }, turn.refuse[0]);
    const items = [turn]
      .flat()
      .map((part, index) =>
        typeof part === "string"
          ? { type: "message", role: "assistant", content: [{ type: "output_text", text: part }] }
          : { ...part, call_id: `call_${id}_${index}` },
      );
    replyEvents(response, [
      { type: "response.created", response: { id } },
      ...items.map((item) => ({ type: "response.output_item.done", item })),
      { type: "response.completed", response: { id, usage: USAGE } },
    ]);
  });

  box.write(
    "../home/.codex/config.toml",
    `model = "scripted"
model_provider = "scripted"
${config}
[model_providers.scripted]
name = "scripted"
base_url = "${server.url}/v1"
wire_api = "responses"
env_key = "SCRIPTED_API_KEY"
`,
  );
  box.env.SCRIPTED_API_KEY = "dummy";
  const run = putHostOnPath(box, "codex");

  return {
    /** Every request that the model got, as its script saw it. */
    conversations,
    /** Runs `codex ARGS`. The outcome is the sandbox's: `{code, stdout, stderr…}`. */
    run,
    /** Runs one headless prompt. `events` are its JSON events, and `text` is what the model said. */
    async ask(prompt, args = [], options = {}) {
      const { code, stderr, records } = await run(["exec", "--json", ...args, prompt], options);
      const said = records.filter(({ item }) => item?.type === "agent_message");
      return { code, stderr, events: records, text: said.map(({ item }) => item.text).join("") };
    },
  };
}
