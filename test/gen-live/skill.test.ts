import { chmodSync } from "node:fs";
import { dirname } from "node:path";
import { expect, it } from "vitest";
import { png } from "../support/gemini/images.ts";
import { runExample, skillExamples } from "../support/skill-page.ts";
import { DONE, jsonLines, liveSandbox, said, shellTool, sound, wavOf } from "./fake-live.ts";

it("every example in SKILL.md runs", async () => {
  const { box, live } = await liveSandbox();
  void (async () => {
    for (;;) {
      const peer = await live.accept();
      for (let message = await peer.next(); message; message = await peer.next()) {
        const { text, activityEnd, audioStreamEnd } = message.realtimeInput ?? {};
        const asks = text || activityEnd || audioStreamEnd || message.clientContent?.turnComplete;
        if (asks) peer.send(said("Yes"), sound([1, 2]), DONE);
      }
    }
  })();
  box.write("question.wav", wavOf(44100, "16", Array(441).fill(0)));
  box.write("frames/1.png", png());
  box.write("tools.json", [shellTool("now", "echo noon")]);
  box.write("turns.jsonl", jsonLines({ type: "text", text: "Hi" }));
  const devices = { arecord: "printf abcd", aplay: "exec /bin/cat > played" };
  const paths = Object.entries(devices).map(([name, line]) =>
    box.write(`devices/${name}`, `#!/bin/sh\n${line}\n`),
  );
  for (const path of paths) chmodSync(path, 0o755);

  for (const line of skillExamples("gen-live")) {
    const { code, stderr } = await runExample(box, "gen-live", line, { env: { PATH: dirname(paths[0]) } });
    expect(code, `${line}\n${stderr}`).toBe(0);
  }
  expect([...box.read("played", null)]).toEqual([1, 2]);
});
