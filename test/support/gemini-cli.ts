import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../src/build/skills.ts";
import { replyError, serve } from "./loopback.ts";

const CLI = join(ROOT, "node_modules", "@google", "gemini-cli", "bundle", "gemini.js");

/** With a model named, the CLI makes no routing call, so every request is a turn of the conversation. */
export const MODEL = "gemini-2.5-flash";

/** What the scripted model reports for each reply. */
export const USAGE = { promptTokenCount: 100, candidatesTokenCount: 10, totalTokenCount: 110 };

const SETTINGS = {
  general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
  privacy: { usageStatisticsEnabled: false },
  telemetry: { enabled: false },
  security: { auth: { selectedType: "gemini-api-key" } },
  model: { name: MODEL },
};

/** A function call for a script to reply with. */
export const call = (name, args) => ({ functionCall: { name, args } });

export const shell = (command) => call("run_shell_command", { command });

/** One request as a script sees it. */
function conversation(body) {
  const parts = body.contents.flatMap(({ role, parts }) => parts.map((part) => ({ role, ...part })));
  return {
    body,
    system: body.systemInstruction?.parts.map(({ text }) => text).join("\n") ?? "",
    /** Everything said in the user's role, oldest first. */
    prompts: parts.filter(({ role, text }) => role === "user" && text).map(({ text }) => text),
    /** Every tool result so far, oldest first: `{name, output}` or `{name, error}`. */
    results: parts.flatMap(({ functionResponse: result }) =>
      result ? [{ name: result.name, ...result.response }] : [],
    ),
    /** The names of the tools on offer. */
    tools: (body.tools ?? []).flatMap((tool) => tool.functionDeclarations ?? []).map(({ name }) => name),
  };
}

function policyFile(rules) {
  const table = (rule) => Object.entries(rule).map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
  return rules
    .map((rule) => ["[[rule]]", ...table({ decision: "allow", priority: 100, ...rule }), ""].join("\n"))
    .join("\n");
}

/**
 * Puts the real Gemini CLI on a sandbox's PATH, against a scripted model on loopback. It changes
 * `box.env`, so whatever the sandbox starts from then on can run `gemini` too.
 *
 * `script(conversation)` returns, or resolves to, the model's next turn: text, a `call(…)`, a list of
 * them, or `{refuse: [400, "INVALID_ARGUMENT", "why"]}`. `rules` are policy rules, which allow unless
 * they say otherwise: `{toolName: "run_shell_command", commandPrefix: "ls"}`. The working folder is
 * trusted unless `trusted` is false.
 */
export async function geminiCli(box, script, { rules = [], settings = {}, trusted = true } = {}) {
  const conversations = [];
  const server = await serve(async ({ url, json }, response) => {
    if (!url.includes(":streamGenerateContent")) return replyError(response, 404, "NOT_FOUND", url);
    conversations.push(conversation(json));
    const turn = await script(conversations.at(-1));
    if (turn.refuse) return replyError(response, ...turn.refuse);
    const parts = [turn].flat().map((part) => (typeof part === "string" ? { text: part } : part));
    const reply = { candidates: [{ content: { role: "model", parts }, finishReason: "STOP" }] };
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.end(`data: ${JSON.stringify({ ...reply, usageMetadata: USAGE })}\r\n\r\n`);
  });

  box.write("../home/.gemini/settings.json", { ...SETTINGS, ...settings });
  box.write("../home/.gemini/policies/test.toml", policyFile(rules));
  if (trusted) box.write("../home/.gemini/trustedFolders.json", { [box.cwd]: "TRUST_FOLDER" });

  const bin = join(box.home, "gemini-bin");
  mkdirSync(bin);
  symlinkSync(CLI, join(bin, "gemini"));
  symlinkSync(process.execPath, join(bin, "node"));
  Object.assign(box.env, {
    // Its shell tool needs bash.
    PATH: [bin, box.env.PATH, "/usr/bin", "/bin"].filter(Boolean).join(":"),
    GEMINI_API_KEY: "dummy",
    GOOGLE_GEMINI_BASE_URL: server.url,
    // Otherwise it loads twice, the first time only to start itself with a larger heap.
    GEMINI_CLI_NO_RELAUNCH: "1",
    NODE_COMPILE_CACHE: join(ROOT, ".build", "gemini-cli-cache"),
  });

  /** Runs `gemini ARGS`. The outcome is the sandbox's: `{code, stdout, stderr…}`. */
  const run = (args, options = {}) => box.launch(join(bin, "gemini"), args, { stdin: "", ...options }).done;

  return {
    /** Every request that the model got, as its script saw it. */
    conversations,
    run,
    /** Runs one headless prompt. `events` are its stream-json events, and `text` is what the model said. */
    async ask(prompt, args = [], options = {}) {
      const { code, stderr, records } = await run(["-p", prompt, "-o", "stream-json", ...args], options);
      const said = records.filter(({ type, role }) => type === "message" && role === "assistant");
      return { code, stderr, events: records, text: said.map(({ content }) => content).join("") };
    },
  };
}
