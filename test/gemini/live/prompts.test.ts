import { expect, it } from "vitest";
import { groupParts } from "../../../src/gemini/live/prompts.ts";
import { LiveHistory } from "../../../src/gemini/live/protocol/history.ts";
import { audioMessage, textMessage } from "../../../src/gemini/live/protocol/messages.ts";
import { Outbox } from "../../../src/gemini/live/protocol/outbox.ts";

const KINDS = { t: "text", a: "audio", i: "image" };

it.each(["t a t", "iit ia", "ti aii", "t it", "it iti", "ii"])("flags group into the turns %j", (turns) => {
  const pieces = [...turns.replaceAll(" ", "")].map((value) => ({ kind: KINDS[value], value }));
  expect(groupParts(pieces).map((group) => group.map(({ value }) => value).join(""))).toEqual(
    turns.split(" "),
  );
});

function resent(outbox) {
  outbox.rewind(true, () => true);
  const messages = [];
  for (let message = outbox.take(0); message; message = outbox.take(0)) messages.push(message);
  return messages;
}

const microphone = (bytes) => audioMessage("ambient", { pcm: Buffer.alloc(bytes), rate: 16000 });

it("a handle with no index holds old microphone audio, but not the latest, nor an unanswered text", () => {
  const outbox = new Outbox();
  const [old, text, fresh] = [microphone(2), textMessage("Hi"), microphone(4)];
  for (const [message, time] of [
    [old, 0],
    [text, 0],
    [fresh, 9500],
  ]) {
    outbox.add(message);
    outbox.take(time);
  }
  outbox.handleArrived(undefined, 10_000);
  expect(resent(outbox)).toEqual([text, fresh]);
});

it("an hour of microphone audio with no handle is not all kept", () => {
  const outbox = new Outbox();
  const second = microphone(32_000);
  for (let count = 0; count < 3600; count++) {
    outbox.add(second);
    outbox.take(0);
  }
  expect(resent(outbox).length).toSatisfy((seconds) => seconds >= 90 && seconds <= 130);
});

it("a long transcript keeps its newest lines", () => {
  const history = new LiveHistory({ lines: [], unsaved: 0 });
  for (let turn = 1; turn <= 300; turn++) history.add([{ role: "user", text: `${turn}`.padEnd(1000) }]);
  expect(history.connected("m", "a", true).map(({ text }) => Number(text))).toEqual(
    Array.from({ length: 100 }, (_, index) => 201 + index),
  );
});
