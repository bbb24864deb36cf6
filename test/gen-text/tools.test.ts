import { chmodSync, readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { failing } from "../support/gemini/fake.ts";
import { until } from "../support/sandbox.ts";
import { APIS, calling, script, textSandbox, weather } from "./service.ts";

/** A tool that leaves a line in `ran` for each call. */
const logging = { ...weather, command: ["/bin/sh", "-c", "/bin/cat >> ran; echo mild"] };

async function withTools(replies, tools = [weather]) {
  const world = await textSandbox(replies);
  world.box.write("tools.json", tools);
  return world;
}

/** The results in a request of either API, as `{output}` or `{error}`. */
function resultsIn({ input, contents }) {
  if (contents)
    return contents.flatMap(({ parts }) => parts.flatMap((part) => part.functionResponse?.response ?? []));
  const results = input.filter(({ type }) => type === "function_result");
  return results.map(({ result, is_error }) => (is_error ? { error: result } : { output: result }));
}

function isRunning(box, pidFile) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${box.read(pidFile).trim()}/stat`, "utf8"));
  } catch {
    return false;
  }
}

describe.each(APIS)("the tool loop on the %s API", (api) => {
  const ask = (...flags) => ["ask", "Coat?", "--api", api, "--tools", "tools.json", ...flags];

  it.each([[[]], [["--no-stream"]]])("runs the calls and records them, storing nothing %j", async (flags) => {
    const { box, asked, stored } = await withTools([
      { text: "Looking.", ...calling("Oslo", "Rome") },
      "Yes.",
    ]);
    const { record } = await box.ok(ask("--format", "json", ...flags));
    expect(record).toMatchObject({
      text: "Looking.\n\nYes.",
      usage: { total: 30 },
      calls: [
        { name: "weather", arguments: { city: "Oslo" }, output: '{"city":"Oslo"}' },
        { name: "weather", arguments: { city: "Rome" }, output: '{"city":"Rome"}' },
      ],
    });
    expect(resultsIn(asked()[1])).toEqual([{ output: '{"city":"Oslo"}' }, { output: '{"city":"Rome"}' }]);
    expect(asked()[1].tools).toEqual(asked()[0].tools);
    expect(JSON.stringify(asked())).not.toContain("/bin/cat");
    expect(stored.size).toBe(0);
  });

  it("sends parallel calls back as one model turn, unchanged", async () => {
    const { box, asked } = await withTools([calling("Oslo", "Rome"), "Yes."]);
    await box.ok(ask());
    const [oslo, rome] = calling("Oslo", "Rome").calls;
    if (api === "generate") {
      const parts = [{ functionCall: oslo, thoughtSignature: "signed" }, { functionCall: rome }];
      expect(asked()[1].contents[1]).toEqual({ role: "model", parts });
    } else {
      expect(asked()[1].input.slice(1, 4)).toEqual([
        { type: "thought", signature: "signed-v1_1" },
        { type: "function_call", id: "v1_1-0", name: "weather", arguments: oslo.args },
        { type: "function_call", id: "v1_1-1", name: "weather", arguments: rome.args },
      ]);
    }
  });

  it("gives the model each failure as an error, and goes on", async () => {
    const broken = {
      name: "broken",
      description: "",
      command: ["/bin/sh", "-c", "echo no disk >&2; exit 3"],
    };
    const calls = [
      { name: "broken", args: {} },
      { name: "weather", args: { city: 5 } },
      { name: "rm", args: {} },
    ];
    const { box, asked } = await withTools([{ calls }, "Sorry."], [logging, broken]);
    expect((await box.ok(ask())).stdout).toBe("Sorry.\n");
    expect(resultsIn(asked()[1])).toEqual([
      { error: "broken exited with code 3: no disk" },
      { error: expect.stringMatching(/^invalid arguments: \$\/city: .*"string"/) },
      { error: "there is no tool rm; there are weather, broken" },
    ]);
    expect(box.exists("ran")).toBe(false);
  });

  it("forces only the first call with --tool-mode any", async () => {
    const { box, asked } = await withTools([calling("Oslo"), "Yes."]);
    await box.ok(ask("--tool-mode", "any"));
    const modes = asked().map(
      (body) => body.generation_config?.tool_choice ?? body.toolConfig.functionCallingConfig.mode,
    );
    expect(modes).toEqual(api === "generate" ? ["ANY", "AUTO"] : ["any", "auto"]);
  });

  it("prints the calls with --no-execute, and goes on with --tool-result", async () => {
    const { box, asked, stored } = await withTools([calling("Oslo", "Rome"), "Yes."], [logging]);
    const { finishReason, session, calls } = (await box.ok(ask("--no-execute", "--system", "Be brief")))
      .record;
    expect([finishReason, calls.length, box.exists("ran")]).toEqual(["TOOL_CALLS", 2, false]);

    box.write("oslo.txt", "cold");
    const oslo = ["ask", "--session", session, "--tool-result", `${calls[0].id}=@oslo.txt`];
    expect((await box.run(oslo)).error.message).toContain(`no result was given for ${calls[1].id}`);
    expect((await box.run([...oslo, "--tool-result", "nope=1"])).error.hint).toContain(calls[1].id);
    const done = await box.ok([
      ...oslo,
      "--tool-result",
      JSON.stringify({ id: calls[1].id, error: "offline" }),
    ]);
    expect(done.stdout).toBe("Yes.\n");
    expect(resultsIn(asked()[1])).toEqual([{ output: "cold" }, { error: "offline" }]);
    expect(JSON.stringify(asked()[1])).toMatch(/Be brief.*The weather in a city/);
    expect([(await box.ok(["sessions", "list"])).records, stored.size]).toEqual([[], 0]);
  });

  it("goes on after the model fails, without running a tool twice", async () => {
    const { box, asked } = await withTools(
      [calling("Oslo"), failing(400, "INVALID_ARGUMENT"), "Yes."],
      [logging],
    );
    const { error } = await box.run(ask());
    const [, session] = error.hint.match(/gen-text ask --session (\S+)/);
    expect((await box.ok(["ask", "--session", session, "--tools", "tools.json"])).stdout).toBe("Yes.\n");
    expect(asked()[2]).toEqual(asked()[1]);
    expect(box.read("ran")).toBe('{"city":"Oslo"}\n');
  });

  it("tells the model of calls that a new prompt leaves behind", async () => {
    const { box, asked } = await withTools([calling("Oslo"), "Fine."], [logging]);
    await box.ok(ask("--no-execute", "--session", "s"));
    const { notices } = await box.ok(ask("--session", "s"));
    expect(resultsIn(asked()[1])).toEqual([{ error: expect.stringContaining("not run") }]);
    expect([notices.length, box.exists("ran")]).toEqual([1, false]);
  });
});

describe("running a tool", () => {
  const ASK = ["ask", "Coat?", "--tools", "tools.json", "--format", "json"];
  async function callOf(tool, args = { city: "Oslo" }, flags = []) {
    const { box } = await withTools(
      [{ calls: [{ name: "weather", args }] }, "Done."],
      [{ ...weather, ...tool }],
    );
    return { box, ...(await box.ok([...ASK, ...flags])).record.calls[0] };
  }

  it("stops at ten calls with exit 9, and goes on by the command in its hint", async () => {
    const { box } = await withTools([...Array(11).fill(calling("Oslo")), "Yes."], [logging]);
    const { code, error, record } = await box.run(ASK);
    expect([code, error.code, record.finishReason]).toEqual([9, "MAX_CALLS", "MAX_CALLS"]);
    expect(box.read("ran").split("\n")).toHaveLength(10 + 1);
    expect((await box.ok(error.hint.split("gen-text ")[1].split(" "))).stdout).toBe("Yes.\n");
    expect(box.read("ran").split("\n")).toHaveLength(11 + 1);
  });

  it("gives events for each call and its result", async () => {
    const { box } = await withTools([calling("Oslo"), "Yes."]);
    const { records } = await box.ok([...ASK, "--events"]);
    expect(records.map(({ type }) => type)).toEqual(["toolCall", "toolResult", "text", "done"]);
    expect(records[1]).toEqual({
      type: "toolResult",
      id: records[0].id,
      name: "weather",
      output: '{"city":"Oslo"}',
    });
  });

  it("runs calls at once with --parallel, and answers in their order", async () => {
    const waitsForRome = script(`
      const fs = require("node:fs");
      fs.writeFileSync(input.city, "");
      const timer = setInterval(() => fs.existsSync("Rome") && (clearInterval(timer), console.log(input.city)), 10);`);
    const { box, asked } = await withTools(
      [calling("Oslo", "Rome"), "Yes."],
      [{ ...weather, command: waitsForRome }],
    );
    await box.ok([...ASK, "--parallel", "--tool-timeout", "2m"]);
    expect(resultsIn(asked()[1])).toEqual([{ output: "Oslo" }, { output: "Rome" }]);
  });

  it("passes shell syntax through as text, on stdin and in arguments", async () => {
    const city = `$(touch made) "; touch made; ' \n 東京`;
    expect(JSON.parse((await callOf({}, { city })).output)).toEqual({ city });
    const { box, output } = await callOf(
      { command: ["/usr/bin/printf", "%s|%s", { argument: "city" }, { argument: "city", flag: "--in" }] },
      { city },
    );
    expect([output, box.exists("made")]).toEqual([`${city}|--in=${city}`, false]);
  });

  it.each(["--force", "@notes.txt"])("refuses to put %s on a command line", async (city) => {
    const { error } = await callOf({ command: ["/bin/echo", { argument: "city" }] }, { city });
    expect(error).toBe(`city must not start with ${city[0]}`);
  });

  it("caps the output between characters, and says so", async () => {
    const { output } = await callOf({ command: script('console.log("é".repeat(500_000))') }, undefined, [
      "--tool-output-limit",
      "7",
    ]);
    expect(output).toBe("ééé\n[cut: the first 7 of 1000001 bytes]");
  });

  it("keeps the API key from the model", async () => {
    expect((await callOf({ command: ["/bin/sh", "-c", "echo $GEMINI_API_KEY"] })).output).toBe("[redacted]");
  });

  it("stops a tool at its timeout", async () => {
    const { error } = await callOf({ command: ["/bin/sleep", "600"], timeout: "200ms" });
    expect(error).toBe("weather was stopped after 0.2 s");
  });

  it.runIf(process.platform === "linux")("ends a tool and its children on Ctrl-C", async () => {
    const command = ["/bin/sh", "-c", "/bin/sleep 600 & echo $! > draft; /bin/mv draft pid; wait"];
    const { box } = await withTools([calling("Oslo")], [{ ...weather, command }]);
    const run = box.start([...ASK, "--tool-timeout", "10m"]);
    await until(() => isRunning(box, "pid"));
    run.child.kill("SIGINT");
    expect((await run.done).code).toBe(130);
    await until(() => !isRunning(box, "pid"));
  });

  it("leaves a tool with no command to the caller, and runs the others", async () => {
    const calls = [{ name: "confirm", args: {} }, ...calling("Oslo").calls];
    const { box, asked } = await withTools(
      [{ calls }, "Yes."],
      [weather, { name: "confirm", description: "" }],
    );
    expect((await box.ok([...ASK, "--session", "s"])).record.finishReason).toBe("TOOL_CALLS");
    await box.ok([
      "ask",
      "--session",
      "s",
      "--tool-result",
      '{"name":"confirm","output":{"n":9007199254740993}}',
    ]);
    expect(resultsIn(asked()[1])).toEqual([
      { output: '{"n":9007199254740993}' },
      { output: '{"city":"Oslo"}' },
    ]);
  });

  it("finds a program beside its tools file, and takes Gemini's own schema dialect", async () => {
    const { box } = await textSandbox([calling(null), "Yes."]);
    const parameters = { type: "OBJECT", properties: { city: { type: "STRING", nullable: true } } };
    box.write("kit/tools.json", { version: 1, tools: [{ ...weather, parameters, command: ["./run"] }] });
    chmodSync(box.write("kit/run", "#!/bin/sh\necho beside"), 0o755);
    const { record } = await box.ok(["ask", "Hi", "--tools", "kit/tools.json", "--format", "json"]);
    expect(record.calls[0].output).toBe("beside");
  });

  it.each([
    ["[\n{,}]", /tools.json: line 2, column 2/],
    [[], /no tools/],
    [{ version: 2, tools: [weather] }, /only version 1/],
    [[weather, weather], /two tools are named weather/],
    [[{ ...weather, name: "my tool" }], /tool 1: name/],
    [[{ ...weather, command: "curl x" }], /no shell/],
    [[{ ...weather, comand: ["x"] }], /unknown key "comand"/],
    [[{ ...weather, command: ["no-such-program"] }], /"no-such-program" is not a program/],
    [[{ ...weather, command: ["/bin/echo", { argument: "town" }] }], /"town" is not one of its parameters/],
    [[{ ...weather, parameters: { properties: { a: { pattern: "(" } } } }], /parameters: not a valid schema/],
  ])("refuses the tools file %j before paying", async (tools, message) => {
    const { box, fake } = await withTools(undefined, tools);
    expect(await box.run(ASK)).toMatchObject({ code: 2, error: { message: expect.stringMatching(message) } });
    expect(fake.requests).toEqual([]);
  });
});

describe("tools beside Google's own", () => {
  const MIXED = ["Coat?", "--tools", JSON.stringify(weather), "--search", "--dry-run"];
  async function bodyOf(args, options) {
    const { box } = await textSandbox(undefined, options);
    return (await box.ok([...args, ...MIXED])).record.body;
  }

  it("are announced to the Gemini API, and not to Vertex AI, which refuses the field", async () => {
    const announced = { includeServerSideToolInvocations: true };
    expect((await bodyOf(["ask", "--api", "generate"])).toolConfig).toEqual(announced);
    expect((await bodyOf(["cache", "create"])).toolConfig).toEqual(announced);
    expect((await bodyOf(["count"])).generateContentRequest.toolConfig).toEqual(announced);
    expect((await bodyOf(["ask", "--api", "generate"], { vertex: true })).toolConfig).toBeUndefined();
  });

  it("are never sent in auto mode, which Google lacks for them", async () => {
    const ask = (api) => bodyOf(["ask", "--tool-mode", "auto", "--api", api]);
    expect((await ask("generate")).toolConfig.functionCallingConfig.mode).toBe("VALIDATED");
    expect((await ask("interactions")).generation_config.tool_choice).toBe("validated");
  });
});
