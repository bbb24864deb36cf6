import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { failing, rateLimited, sse } from "../support/gemini/fake.ts";
import { hintedArguments } from "../support/gemini/hints.ts";
import { until } from "../support/sandbox.ts";
import { APIS, calling, EVENTS, textSandbox, weather } from "./service.ts";

const segment = (text, token) => ({ text, finish: "CONTINUATION", token });
const tokenOf = (body) => body.continuation_token ?? body.continuationToken;
const follow = (box, { error }) => box.run(hintedArguments(error.hint, "gen-text"));

describe.each(APIS)("a long reply on the %s API", (api) => {
  const ask = (...args) => ["ask", "Hi", "--api", api, ...args];
  /** A stream that gives `before`, a token along the way, then `after`, and ends with no last event. */
  function checkpointed(before, after = []) {
    const events = EVENTS[api]({ text: [before, ...after] });
    const at = events.findIndex((event) => JSON.stringify(event).includes(before)) + 1;
    const checkpoint = {
      interactions: {
        event_type: "interaction.status_update",
        status: "in_progress",
        continuation_token: "t1",
      },
      generate: { candidates: [{ continuationToken: "t1" }] },
    };
    return sse([...events.slice(0, at), checkpoint[api], ...events.slice(at, at + after.length)]);
  }

  it.each([[[]], [["--no-stream"]]])("is followed with the same input and each token %j", async (flags) => {
    const thinking = { thought: "Hm", finish: "CONTINUATION", token: "t1" };
    const { box, asked } = await textSandbox([thinking, segment("Once up", "t2"), "on a time."]);
    const { record } = await box.ok(ask("--format", "json", "--max-tokens", "99", ...flags));
    expect(record).toMatchObject({ text: "Once upon a time.", finishReason: "STOP", usage: { total: 45 } });
    expect(asked().map(tokenOf)).toEqual([undefined, "t1", "t2"]);
    const { continuation_token: _, continuationToken: __, ...last } = asked()[2];
    expect(last).toEqual(asked()[0]);
    expect((await box.ok(["sessions", "list"])).stdout).toBe("");
  });

  it("is one turn of its session, and its calls are run", async () => {
    const replies = [segment("Let me", "t1"), { text: " look.", ...calling("Oslo") }, "Cold.", "Yes."];
    const { box } = await textSandbox(replies);
    box.write("tools.json", [weather]);
    await box.ok(ask("--session", "s", "--tools", "tools.json"));
    await box.ok(["ask", "Sure?", "--session", "s"]);
    expect((await box.ok(["sessions", "show", "s"])).record.turns).toMatchObject([
      { prompt: "Hi", answer: "Let me look.\n\nCold." },
      { prompt: "Sure?", answer: "Yes." },
    ]);
  });

  it("stops at --max-tokens, and the hint finishes it into the same file, checked as a whole", async () => {
    const { box, asked } = await textSandbox([segment('{"a":', "t1"), "1}"]);
    const cut = await box.run(
      ask("--max-tokens", "5", "--schema", '{"required":["a"]}', "--out", "a b.json"),
    );
    expect([cut.code, cut.error.code, asked().length, box.read("a b.json")]).toEqual([
      1,
      "MAX_TOKENS",
      1,
      '{"a":',
    ]);
    const tooLow = await box.run(["ask", "--session", cut.record.session]);
    expect([tooLow.code, asked().length]).toEqual([2, 1]);
    expect((await follow(box, cut)).code).toBe(0);
    expect([box.read("a b.json"), tokenOf(asked()[1])]).toEqual(['{"a":1}\n', "t1"]);
  });

  it("is saved where a cap stops it, and goes on once the cap is raised", async () => {
    const { box, asked } = await textSandbox([segment("Once up", "t1"), "on."]);
    const cap = (rpd) =>
      box.ok(["set", "--model", "gemini-3.8-flash", "--rpd", rpd], { executable: "gen-quota" });
    await cap("1");
    const stopped = await box.run(ask());
    expect([stopped.code, stopped.stdout, stopped.error.retryable]).toEqual([6, "Once up\n", false]);
    await cap("9");
    expect((await follow(box, stopped)).stdout).toBe("Once upon.\n");
    expect(asked().map(tokenOf)).toEqual([undefined, "t1"]);
  });

  it("goes on after a kill, by the command in its notice", async () => {
    const { box, asked } = await textSandbox([segment("Once up", "t1"), () => new Promise(() => {}), "on."]);
    const run = box.start(ask());
    await until(() => asked().length === 2);
    run.child.kill("SIGKILL");
    const [notice] = (await run.done).notices;
    expect((await box.ok(hintedArguments(notice, "gen-text"))).stdout).toBe("Once upon.\n");
  });

  it("never gives its token to a fallback model", async () => {
    const { box, fake } = await textSandbox([
      segment("Once up", "t1"),
      rateLimited({ retryDelay: "0.1s" }),
      "on.",
    ]);
    expect((await box.ok(ask("--fallback-model", "spare"))).stdout).toBe("Once upon.\n");
    expect(JSON.stringify(fake.requests.map(({ url, text }) => url + text))).not.toContain("spare");
  });

  it("stops where the same token comes back", async () => {
    const { box, asked } = await textSandbox([segment("Again", "t1")]);
    expect([(await box.run(ask())).error.code, asked().length]).toEqual(["CONTINUATION", 2]);
  });

  it("goes on from a token at which its stream ended", async () => {
    const { box, asked } = await textSandbox([checkpointed("Once up"), "on."]);
    expect((await box.ok(ask())).stdout).toBe("Once upon.\n");
    expect(tokenOf(asked()[1])).toBe("t1");
  });

  it("doubles no text where its stream ended after the last token", async () => {
    const { box } = await textSandbox([checkpointed("Once up", ["on a"]), "on a time."]);
    const broken = await box.run(ask());
    expect([broken.error.code, broken.stdout]).toEqual(["CUT_OFF", "Once upon a\n"]);
    expect((await follow(box, broken)).stdout).toBe("Once upon a time.\n");
  });

  it.each(["t1", undefined])("lets a new prompt follow a turn cut with the token %s", async (token) => {
    const { box, asked } = await textSandbox([
      "First.",
      { text: "Once", finish: "MAX_TOKENS", token },
      "Fine.",
    ]);
    await box.ok(ask("--session", "s"));
    expect((await box.run(["ask", "Tell", "--session", "s"])).code).toBe(1);
    expect((await box.ok(["ask", "Shorter", "--session", "s"])).stdout).toBe("Fine.\n");
    expect(JSON.stringify(asked()[2])).toMatch(/Tell.*Once.*Shorter/);
    expect(tokenOf(asked()[2])).toBeUndefined();
  });

  it.each([
    ["a cut stream", sse(EVENTS[api]("Half").slice(0, -1))],
    ["the token limit", { text: "Half", finish: "MAX_TOKENS" }],
  ])("does not say to run it again after %s", async (_, reply) => {
    const { box } = await textSandbox([reply]);
    const { stdout, error } = await box.run(ask());
    expect([stdout, error.retryable]).toEqual(["Half\n", false]);
    expect(error.hint).toMatch(/is kept.*only for what is missing/);
  });

  it("does not offer a token that Google has refused", async () => {
    const { box } = await textSandbox([segment("Once", "t1"), failing(400, "INVALID_ARGUMENT"), "More."]);
    const refused = await box.run(ask());
    expect([refused.code, (await follow(box, refused)).stdout]).toEqual([2, "More.\n"]);
  });
});

describe("a stored reply", () => {
  it("goes on from its id and token, with no input, and all its segments can be deleted", async () => {
    const { box, asked, stored } = await textSandbox([segment("Once up", "t1"), "on.", "Yes."]);
    await box.ok(["ask", "Hi", "--session", "s"]);
    await box.ok(["ask", "Sure?", "--session", "s"]);
    expect(asked()[1]).toEqual({
      ...{ model: "gemini-3.8-flash", store: true, stream: true },
      ...{ previous_interaction_id: "v1_1", continuation_token: "t1" },
    });
    expect(asked()[2].previous_interaction_id).toBe("v1_2");
    await box.ok(["sessions", "delete", "s", "--remote"]);
    expect(stored.size).toBe(0);
  });

  it("mends a session that was saved with a cut turn as its last", async () => {
    const { box, asked } = await textSandbox(["First.", { text: "Once", finish: "MAX_TOKENS" }, "Fine."]);
    await box.ok(["ask", "Hi", "--session", "s"]);
    await box.run(["ask", "Tell", "--session", "s"]);
    const path = join(box.stateDir, "sessions/text/s.json");
    const saved = JSON.parse(readFileSync(path, "utf8"));
    saved.data.history = { api: "interactions", store: true, ids: ["v1_1", "v1_2"], steps: [] };
    writeFileSync(path, JSON.stringify(saved));
    expect((await box.ok(["ask", "More", "--session", "s"])).stdout).toBe("Fine.\n");
    expect(asked().at(-1).previous_interaction_id).toBe("v1_1");
    expect(JSON.stringify(asked().at(-1).input)).toMatch(/Tell.*Once.*More/);
  });
});
