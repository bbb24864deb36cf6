import type { Runtime } from "../../state/runtime.ts";
import { type CheckResult, check, expectText, type Run, skipped } from "./check.ts";

const PROMPT = "Answer with this word alone, in capitals: PONG";

/** The calls go through the user's own limits, caps and ledger. Those that cost anything need `paid`. */
export async function* geminiChecks(
  run: Run,
  paid: boolean,
  { signal }: Runtime,
): AsyncGenerator<CheckResult> {
  const genText = (...args: string[]) => run("gen-text", ...args);
  const counted = await check("gemini: count tokens", async () =>
    expectText(await genText("count", PROMPT), '"tokens":'),
  );
  yield /^no Gemini API key is set/.test(counted.reason ?? "")
    ? skipped("gemini", "no key is set: set GEMINI_API_KEY")
    : counted;
  if (counted.status !== "passed") return;

  const ask = async (api: string) => expectText(await genText("ask", PROMPT, "--api", api), "PONG");
  const paidChecks = {
    "gemini: ask on the Interactions API": () => ask("interactions"),
    "gemini: ask on generateContent": () => ask("generate"),
    "gemini: embed": async () => expectText(await genText("embed", "PONG"), '"$vector":['),
  };
  for (const [name, work] of Object.entries(paidChecks)) {
    signal.throwIfAborted();
    yield paid ? await check(name, work) : skipped(name, "it is paid: add --yes once the user agrees");
  }
}
