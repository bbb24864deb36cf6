import {
  call,
  DONE,
  handle,
  heard,
  INTERRUPTED,
  jsonLines,
  liveSandbox,
  said,
  shellTool,
  sound,
} from "../../gen-live/fake-live.ts";
import { until } from "../../support/sandbox.ts";
import { scenario } from "../support/scenario.ts";

const USAGE = { usageMetadata: { promptTokenCount: 10, responseTokenCount: 5, totalTokenCount: 15 } };

scenario("gen-live", async (stepsIn) => {
  const { box, live } = await liveSandbox();
  const step = stepsIn(box);
  box.write("tools.json", [shellTool("now", "echo noon"), { name: "ask", description: "Asks the caller" }]);
  box.write("clock.json", [shellTool("now", "echo noon")]);

  async function answerWithTool() {
    const peer = await live.accept();
    await peer.next();
    peer.send(call("c1", "now"));
    await peer.readUntil((message) => message.toolResponse);
    await peer.send(said("Noon."), sound([1, 1]), USAGE, DONE, handle("h1"));
    return peer;
  }
  await step("gen-live talk --text Time --tools clock.json --out reply.wav --session s --voice Kore", {
    meanwhile: answerWithTool,
  });
  await step("gen-live stream - --tools clock.json --no-audio", {
    stdin: jsonLines({ type: "text", text: "Time" }),
    meanwhile: answerWithTool,
  });
  await step("gen-live sessions list");
  await step("gen-live sessions show s");
  await step("gen-live sessions delete s");
  await step("gen-live sessions show s", { exit: 4 });
  await step("GEMINI_API_KEY=wrong-key-0123456789 gen-live talk --text Time", { exit: 3 });

  await step("gen-live stream - --tools tools.json --linger 100ms", {
    exit: 8,
    async meanwhile({ child, soFar }) {
      const saw = (text, count = 1) => until(() => soFar().stdout.split(`"${text}"`).length > count);
      child.stdin.write(jsonLines({ type: "text", text: "Time" }));
      const peer = await answerWithTool();
      // An interruption drops the audio that has yet to be printed.
      await saw("turnComplete");
      await saw("audio");
      peer.send(heard("And"), call("c2", "ask"), { toolCallCancellation: { ids: ["c2"] } });
      peer.send(said("Well"), INTERRUPTED, DONE, handle("h2"));
      await saw("turnComplete", 2);
      child.stdin.write(jsonLines({ type: "no such type" }));
      await saw("rejected");
      peer.socket.close(1011, "Internal error");
      await live.accept();
      await saw("ready", 2);
      child.stdin.end();
    },
  });
});
