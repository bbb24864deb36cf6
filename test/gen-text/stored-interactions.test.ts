import { describe, expect, it } from "vitest";
import { dropping } from "../support/gemini/fake.ts";
import { hintedArguments } from "../support/gemini/hints.ts";
import { until } from "../support/sandbox.ts";
import { calling, textSandbox, weather } from "./service.ts";

const REPORT = { type: "model_output", content: [{ type: "text", text: "# Tides" }] };

describe("--previous", () => {
  it("goes on from a research job, which deleting the session leaves alone", async () => {
    const { box, asked, stored } = await textSandbox();
    stored.set("v1_job", { id: "v1_job", agent: "deep-research", status: "completed", steps: [REPORT] });
    await box.ok(["ask", "A table?", "--previous", "interactions/v1_job", "--session", "s"]);
    expect(asked()).toMatchObject([
      { model: "gemini-3.8-flash", previous_interaction_id: "v1_job", store: true },
    ]);
    expect((await box.run(["ask", "More", "--previous", "v1_job", "--session", "s"])).code).toBe(2);
    await box.ok(["sessions", "delete", "s", "--remote"]);
    expect([...stored.keys()]).toEqual(["v1_job"]);
  });

  it("keeps the model, and takes the results of waiting calls", async () => {
    const { box, asked } = await textSandbox([calling("Oslo"), "Cold."]);
    box.write("tools.json", [weather]);
    await box.ok(["ask", "Coat?", "--model", "gemini-4", "--store", "--tools", "tools.json", "--no-execute"]);
    expect((await box.ok(["ask", "--previous", "v1_1", "--tool-result", "weather=4"])).stdout).toBe(
      "Cold.\n",
    );
    expect(asked()[1]).toMatchObject({ model: "gemini-4", input: [{ call_id: "v1_1-0", result: "4" }] });
  });

  it("finishes a cut interaction from its token, or lets a new prompt follow it", async () => {
    const { box, asked } = await textSandbox([{ text: "Once up", finish: "MAX_TOKENS", token: "t1" }, "on."]);
    await box.run(["ask", "Tell", "--store"]);
    const cut = await box.run(["interactions", "wait", "v1_1"]);
    expect([cut.code, cut.stdout]).toEqual([1, "Once up\n"]);
    expect((await box.ok(hintedArguments(cut.error.hint, "gen-text"))).stdout).toBe("Once upon.\n");
    await box.ok(["ask", "Shorter", "--previous", "v1_1"]);
    expect(JSON.stringify(asked()[2].input)).toMatch(/Tell.*Once up.*Shorter/);
  });

  it.each([
    [["Hi", "--previous", "v1_running"], 6],
    [["Hi", "--previous", "v1_gone"], 4],
    [["--previous", "v1_done"], 2],
    [["Hi", "--previous", "v1_done", "--api", "generate"], 2],
  ])("fails for %j", async (args, exit) => {
    const { box, stored } = await textSandbox();
    stored
      .set("v1_running", { status: "in_progress" })
      .set("v1_done", { status: "completed", steps: [REPORT] });
    expect((await box.run(["ask", ...args])).code).toBe(exit);
  });
});

describe("--background", () => {
  const ASK = ["ask", "Hi", "--background"];

  it("survives a kill: the same command and the hinted one get the answer, which is paid for once", async () => {
    const { box, asked, fake, stored } = await textSandbox();
    let running = true;
    fake.on("GET interactions/{id}", ({ params: { id } }) =>
      running ? { id, status: "in_progress" } : stored.get(id),
    );
    const run = box.start(ASK);
    await until(() => fake.requests.length > 1);
    run.child.kill("SIGKILL");
    const [notice] = (await run.done).notices;
    expect((await box.run([...ASK, "--timeout", "300ms"])).error.code).toBe("STILL_RUNNING");
    expect((await box.ok(["interactions", "list"])).record).toMatchObject({ id: "v1_1", prompt: "Hi" });
    running = false;
    expect((await box.ok(hintedArguments(notice, "gen-text"))).stdout).toBe("Hello.\n");
    expect((await box.ok(ASK)).stdout).toBe("Hello.\n");
    expect(asked()).toMatchObject([{ background: true, store: true, stream: false }]);
    await box.ok(ASK);
    expect(asked()).toHaveLength(2);
  });

  it("runs tools between its jobs, and keeps the turn in a session", async () => {
    const { box, asked } = await textSandbox([calling("Oslo"), "Cold.", "Yes."]);
    box.write("tools.json", [weather]);
    const { record } = await box.ok([...ASK, "--tools", "tools.json", "--session", "s", "--format", "json"]);
    expect(record).toMatchObject({ text: "Cold.", id: "v1_2", usage: { total: 30 } });
    await box.ok(["ask", "Sure?", "--session", "s"]);
    expect(asked().map((body) => body.previous_interaction_id)).toEqual([undefined, "v1_1", "v1_2"]);
  });

  it("picks up the second job of a turn in a session by the command in its notice", async () => {
    const { box, asked, fake, stored } = await textSandbox([calling("Oslo"), "Cold."]);
    box.write("tools.json", [weather]);
    fake.on("GET interactions/v1_2", { status: "in_progress" });
    const { notices } = await box.run([...ASK, "--tools", "tools.json", "--session", "s", "--timeout", "1s"]);
    fake.on("GET interactions/v1_2", stored.get("v1_2"));
    expect((await box.ok(hintedArguments(notices[1], "gen-text"))).stdout).toBe("Cold.\n");
    expect(asked()).toHaveLength(2);
  });

  it("starts no second job after a start that got no reply, unless told to", async () => {
    const { box, asked } = await textSandbox([dropping, "Hello."]);
    for (const _ of [1, 2]) expect((await box.run(ASK)).error.code).toBe("OUTCOME_UNKNOWN");
    expect(asked()).toHaveLength(1);
    expect((await box.ok([...ASK, "--again"])).stdout).toBe("Hello.\n");
  });
});
