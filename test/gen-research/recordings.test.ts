import { expect, it } from "vitest";
import { sse } from "../support/gemini/fake.ts";
import { randomOffsets } from "../support/gemini/jobs.ts";
import { recorded, replay } from "../support/gemini/recordings.ts";
import { describeOutside } from "../support/outside.ts";
import { CREATE, REPORT, researchSandbox, startedResearch } from "./fake-research.ts";

const WAIT = ["wait", "v1_job1"];
const STREAMS = ["basic", "tool-call-step1", "tool-call-step2"].map(
  (name) => `vercel-ai/interactions-${name}.chunks.txt`,
);

function textOf({ steps }) {
  return steps.filter(({ type }) => type === "model_output").flatMap(({ content }) => content);
}

// No Deep Research run is recorded. These are the same API's replies and streams from ordinary models.
describeOutside("recorded traffic", () => {
  it.each(["basic", "google-search", "multi-turn-stateful-turn2", "structured-output", "tool-call-step2"])(
    "makes a whole report of the stored interaction %s",
    async (name) => {
      const { box, handlers } = await researchSandbox();
      const [exchange] = recorded(`vercel-ai/interactions-${name}.json`);
      handlers.poll = replay(exchange);
      const { stdout } = await box.ok(WAIT);
      const parts = textOf(exchange.json);
      expect(
        stdout.startsWith(
          parts
            .map(({ text }) => text)
            .join("")
            .trimEnd(),
        ),
      ).toBe(true);
      const urls = new Set(parts.flatMap(({ annotations = [] }) => annotations.map(({ url }) => url)));
      expect([...stdout.matchAll(/^- \[.*\]\((.*)\)$/gm)].map(([, url]) => url)).toEqual([...urls]);
    },
  );

  it("exits 5 for the interaction that requires action, and prints a recorded follow-up", async () => {
    const { fake, box, handlers } = await researchSandbox();
    handlers.poll = replay("vercel-ai/interactions-tool-call-step1.json");
    expect((await box.run(WAIT)).error.code).toBe("RESEARCH_REQUIRES_ACTION");
    const [turn] = recorded("vercel-ai/interactions-multi-turn-stateful-turn2.json");
    fake.on(CREATE, replay(turn));
    expect((await box.ok(["follow-up", "v1_job1", "And?"])).stdout.trimEnd()).toBe(
      textOf(turn.json)[0].text.trimEnd(),
    );
  });

  it.each([...STREAMS, "firebase/vertexai-streaming-failure-error-mid-stream.txt"])(
    "follows %s, cut at random bytes, to the stored report",
    async (name) => {
      const { box, handlers, creates, finish } = await startedResearch();
      const [{ text }] = recorded(name);
      const cuts = await randomOffsets(text, 3);
      handlers.stream = (request, response) => {
        const cutAt = cuts.pop();
        if (cuts.length === 0) finish();
        return sse(text, { cutAt, after: cutAt % 2 ? "end" : "drop" })(request, response);
      };
      expect([(await box.ok([...WAIT, "--poll", "20ms"])).stdout, creates().length]).toEqual([REPORT, 1]);
    },
  );

  it.each([STREAMS[0], STREAMS[2]])(
    "rebuilds a job stored without steps from %s, cut and split at random",
    async (name) => {
      const { box, handlers, finish } = await startedResearch();
      finish({ steps: undefined });
      const [{ text, events }] = recorded(name);
      const [first, second, ...splitAt] = await randomOffsets(text, 60);
      const turns = [
        sse(text, { cutAt: first }),
        sse(text, { cutAt: second, after: "drop" }),
        sse(text, { splitAt }),
      ];
      handlers.stream = (request, response) => turns.shift()(request, response);
      const words = events.map(({ delta }) => (delta?.type === "text" ? delta.text : "")).join("");
      expect((await box.ok(WAIT)).stdout).toBe(`${words.trimEnd()}\n`);
    },
  );

  it.each([
    ["firebase/googleai-unary-failure-api-key.json", 3],
    ["firebase/vertexai-unary-failure-iam-permission-denied.json", 3],
    ["firebase/googleai-unary-failure-unknown-model.json", 4],
    ["vercel-ai/google-429-retry-info.json", 6],
  ])("takes %s as a refusal that leaves no job behind", async (name, code) => {
    const { fake, box, start } = await researchSandbox();
    fake.on(CREATE, replay(name));
    expect([(await start("--no-wait")).code, (await box.ok(["list"])).records]).toEqual([code, []]);
  });
});
