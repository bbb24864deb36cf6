import { readdirSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { TargetState } from "../../../src/firestore/watch/target-state.ts";
import { describeOutside, outside } from "../../support/outside.ts";

const asDecoded = (key, value) => (key.endsWith("Time") ? { seconds: Date.parse(value) / 1000 } : value);
const byName = (a, b) => a.name.localeCompare(b.name);

describeOutside("Google's Listen conformance cases", () => {
  it.each(readdirSync(outside("firestore-conformance")).filter((file) => file.startsWith("listen")))(
    "%s",
    (file) => {
      const { responses, snapshots, isError } = JSON.parse(
        readFileSync(outside("firestore-conformance", file)),
      ).tests[0].listen;
      const state = new TargetState();
      const replay = () =>
        responses.flatMap((response) => state.accept(JSON.parse(JSON.stringify(response), asDecoded)) ?? []);
      if (isError) return expect(replay).toThrow("the server ended the listen");

      const reported = replay().filter(({ events }, index) => index === 0 || events.length > 0);
      const ours = reported.map(({ events, readTime }) => ({
        readTime,
        changes: events
          .map(({ event, document: { name, fields } }) => ({ event, name, fields }))
          .sort(byName),
      }));
      const expected = snapshots.map(({ changes = [], readTime }) => ({
        readTime,
        changes: changes
          .map(({ kind, doc }) => ({
            event: kind.toLowerCase(),
            name: doc.name,
            fields: kind === "REMOVED" ? undefined : doc.fields,
          }))
          .sort(byName),
      }));
      expect(ours).toEqual(expected);
    },
  );
});

it("starts over when the server counts other documents than we do, and then reports the missed removal", () => {
  const state = new TargetState();
  const sent = (name) => ({
    documentChange: { document: { name, updateTime: { seconds: 1 } }, targetIds: [1] },
  });
  const consistent = (...names) => {
    for (const name of names) state.accept(sent(name));
    state.accept({ targetChange: { targetChangeType: "CURRENT" } });
    return state.accept({ targetChange: { readTime: { seconds: 2 }, resumeToken: Buffer.from("t") } }).events;
  };
  consistent("a", "b");
  expect(() => state.accept({ filter: { count: 1 } })).toThrow(expect.objectContaining({ retryable: true }));
  state.reconnect();
  expect(state.resumeToken).toBeUndefined();
  expect(consistent("b")).toEqual([{ event: "removed", document: { name: "a" } }]);
});
