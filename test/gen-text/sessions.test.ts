import { describe, expect, it } from "vitest";
import { failing, sse } from "../support/gemini/fake.ts";
import { until } from "../support/sandbox.ts";
import { APIS, EVENTS, textSandbox } from "./service.ts";

const user = (text) => ({ role: "user", parts: [{ text }] });
const said = (text) => ({ type: "user_input", content: [{ type: "text", text }] });

describe("a session", () => {
  it("chains stored interactions, resends its instruction, and may change model", async () => {
    const { box, asked } = await textSandbox(["One.", "Two.", "Three."]);
    await box.ok(["ask", "a", "--session", "s", "--system", "Be brief", "--temperature", "1"]);
    await box.ok(["ask", "b", "--session", "s", "--model", "other"]);
    await box.ok(["ask", "c", "--session", "s"]);
    const always = { store: true, stream: true, system_instruction: "Be brief", model: "other" };
    expect(asked().slice(1)).toEqual([
      { ...always, previous_interaction_id: "v1_1", input: [said("b")] },
      { ...always, previous_interaction_id: "v1_2", input: [said("c")] },
    ]);
  });

  it("is never picked up unless it is named", async () => {
    const { box, asked } = await textSandbox();
    await box.ok(["ask", "a", "--session", "s"]);
    await box.ok(["ask", "b"]);
    expect(asked()[1]).toEqual({ model: "gemini-3.8-flash", input: [said("b")], store: false, stream: true });
  });

  it("sends the exact history on the classic API, with each signature on its part", async () => {
    const parts = [{ text: "On" }, { text: "e." }, { text: "", thoughtSignature: "c2ln", future: 1 }];
    const chunks = parts.map((part) => ({
      candidates: [{ content: { parts: [part] }, finishReason: "STOP" }],
    }));
    const { box, asked } = await textSandbox([sse(chunks), "Two."]);
    await box.ok(["ask", "a", "--session", "s", "--api", "generate"]);
    await box.ok(["ask", "b", "--session", "s"]);
    expect(asked()[1].contents).toEqual([
      user("a"),
      { role: "model", parts: [{ text: "One." }, parts[2]] },
      user("b"),
    ]);
  });

  it("reports an expired history, and starts again from its text only when told to", async () => {
    const { box, asked, stored } = await textSandbox(["One.", "Two."]);
    await box.ok(["ask", "a", "--session", "s"]);
    stored.clear();
    const expired = await box.run(["ask", "b", "--session", "s", "--fallback-model", "spare"]);
    expect(expired).toMatchObject({ code: 4, stdout: "", error: { code: "SESSION_EXPIRED" } });
    expect(expired.error.hint).toContain("--from-transcript");
    expect(asked()).toHaveLength(2);

    await box.ok(["ask", "b", "--session", "s", "--from-transcript"]);
    const answer = { type: "model_output", content: [{ type: "text", text: "One." }] };
    expect(asked()[2].input).toEqual([said("a"), answer, said("b")]);
  });

  it("tells a retired model from an expired history", async () => {
    const { box } = await textSandbox(["One.", failing(404, "NOT_FOUND", "Model 'old' not found.")]);
    await box.ok(["ask", "a", "--session", "s"]);
    const { error } = await box.run(["ask", "b", "--session", "s", "--model", "old"]);
    expect(error).toMatchObject({ code: "NOT_FOUND", hint: expect.stringContaining("gen-text models") });
  });

  it("reports an uploaded file that has expired", async () => {
    const gone = failing(
      403,
      "PERMISSION_DENIED",
      "You do not have permission to access the File x or it may not exist.",
    );
    const { box } = await textSandbox(["One.", gone]);
    await box.ok(["ask", "a", "--session", "s", "--api", "generate"]);
    expect(await box.run(["ask", "b", "--session", "s"])).toMatchObject({
      code: 4,
      error: { code: "SESSION_EXPIRED" },
    });
  });

  it("refuses a flag that needs the other API", async () => {
    const { box } = await textSandbox();
    await box.ok(["ask", "a", "--session", "s"]);
    expect(await box.run(["ask", "b", "--session", "s", "--top-k", "2"])).toMatchObject({
      code: 5,
      error: { code: "SESSION_API" },
    });
  });

  it("stays on this machine in read-only mode, which refuses --store", async () => {
    const { box, asked, stored } = await textSandbox(["One.", "Two."], { env: { QUIVER_READ_ONLY: "1" } });
    await box.ok(["ask", "a", "--session", "s"]);
    await box.ok(["ask", "b", "--session", "s"]);
    expect(asked()[1].input.map(({ type }) => type)).toEqual([
      "user_input",
      "thought",
      "model_output",
      "user_input",
    ]);
    expect((await box.run(["ask", "a", "--store"])).code).toBe(9);
    expect(stored.size).toBe(0);
  });

  it("is listed, shown and deleted, here and at Google", async () => {
    const { box, stored } = await textSandbox(["One.", "Two."]);
    await box.ok(["ask", "a", "--session", "s", "--dry-run"]);
    expect((await box.ok(["sessions", "list"])).records).toEqual([]);
    for (const prompt of ["a", "b"]) await box.ok(["ask", prompt, "--session", "s"]);
    expect((await box.ok(["sessions", "list"])).record.name).toBe("s");
    expect((await box.ok(["sessions", "show", "s"])).record).toMatchObject({
      api: "interactions",
      id: "v1_2",
      turns: [
        { prompt: "a", answer: "One." },
        { prompt: "b", answer: "Two." },
      ],
    });
    stored.delete("v1_1");
    const { record, notices } = await box.ok(["sessions", "delete", "s", "--remote"]);
    expect([stored.size, record.interactions]).toEqual([0, 1]);
    expect(notices).toEqual([expect.stringContaining("1 of its interactions were not found")]);
    for (const verb of ["show", "delete"]) expect((await box.run(["sessions", verb, "s"])).code).toBe(4);
  });
});

describe.each(APIS)("a session on the %s API", (api) => {
  const ask = (prompt, ...flags) => ["ask", prompt, "--session", "s", "--api", api, ...flags];
  const prompts = async (box) =>
    (await box.ok(["sessions", "show", "s"])).record.turns.map(({ prompt }) => prompt);

  it("takes simultaneous runs one after another, and loses none", async () => {
    const { box, asked } = await textSandbox();
    await Promise.all(["a", "b", "c", "d"].map((prompt) => box.ok(ask(prompt))));
    expect((await prompts(box)).sort()).toEqual(["a", "b", "c", "d"]);
    expect(asked().map((body) => body.contents?.length ?? body.previous_interaction_id)).toEqual(
      api === "generate" ? [1, 3, 5, 7] : [undefined, "v1_1", "v1_2", "v1_3"],
    );
  });

  it("is unchanged by a run that is killed midway, and is then free", async () => {
    const { box, asked } = await textSandbox([
      "One.",
      sse(EVENTS[api]("Half").slice(0, -1), { after: "hang" }),
      "Three.",
    ]);
    await box.ok(ask("a"));
    const doomed = box.start(ask("lost"));
    await until(() => doomed.soFar().stdout === "Half");
    expect((await box.run(ask("busy", "--no-wait"))).error.code).toBe("SESSION_BUSY");
    doomed.child.kill("SIGKILL");
    await doomed.done;
    await box.ok(ask("c"));
    expect(JSON.stringify(asked().at(-1))).not.toMatch(/lost|Half/);
    expect(await prompts(box)).toEqual(["a", "c"]);
  });

  it("keeps a turn that ran out of tokens, but not one that was cut", async () => {
    const { box } = await textSandbox([
      { text: "Once", finish: "MAX_TOKENS" },
      sse(EVENTS[api]("Half").slice(0, -1)),
    ]);
    for (const prompt of ["a", "b"]) expect((await box.run(ask(prompt))).code).toBe(1);
    expect(await prompts(box)).toEqual(["a"]);
  });
});

describe("interactions", () => {
  it("gets, cancels and deletes what --store kept", async () => {
    const { box, fake } = await textSandbox([{ thought: "Hmm", text: "Kept." }]);
    fake.on("POST interactions/{id}/cancel", ({ params }) => ({ id: params.id, status: "cancelled" }));
    const { id } = (await box.ok(["ask", "a", "--store", "--format", "json"])).record;
    expect((await box.ok(["interactions", "get", id])).record).toMatchObject({
      id,
      status: "completed",
      text: "Kept.",
    });
    expect(
      (await box.ok(["interactions", "get", `projects/p/locations/global/interactions/${id}`, "--raw"]))
        .record.steps,
    ).toHaveLength(2);
    expect((await box.ok(["interactions", "cancel", id])).record).toEqual({ id, status: "cancelled" });
    await box.ok(["interactions", "delete", id]);
    expect((await box.run(["interactions", "get", id])).code).toBe(4);
    expect((await box.run(["interactions", "delete", "../files/x"])).code).toBe(2);
  });
});
