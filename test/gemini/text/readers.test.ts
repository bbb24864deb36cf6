import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { sniff } from "../../../src/gemini/shared/attachments/media-type.ts";
import { sourcesOf } from "../../../src/gemini/shared/interactions/citations.ts";
import { StepAssembler } from "../../../src/gemini/shared/interactions/steps.ts";
import { PartAssembler } from "../../../src/gemini/text/adapters/part-assembler.ts";
import { interactionEvents, interactionOf } from "../../gen-text/service.ts";

const text = fc.string({ unit: "grapheme", minLength: 1 });
const plain = (value) => JSON.parse(JSON.stringify(value));

describe("reading replies", () => {
  it("assembles any stream into the steps of the whole reply", () => {
    const call = fc.record({ name: text, args: fc.dictionary(text, fc.jsonValue({ maxDepth: 2 })) });
    fc.assert(
      fc.property(
        fc.record({ thought: text, text: fc.array(text), calls: fc.array(call, { maxLength: 3 }) }),
        (reply) => {
          const assembler = new StepAssembler();
          for (const event of interactionEvents(reply)) assembler.add(event);
          expect(plain(assembler.steps)).toEqual(plain(interactionOf(reply).steps));
          expect(assembler.malformedCall).toBeUndefined();
        },
      ),
    );
  });

  it("names a call whose arguments never became JSON", () => {
    const assembler = new StepAssembler();
    const events = interactionEvents({ calls: [{ name: "weather", args: { city: "Oslo" } }] });
    for (const event of events.slice(0, -3)) assembler.add(event);
    expect(assembler.malformedCall).toBe("weather");
  });

  it("rebuilds arguments that come in pieces, at any depth", () => {
    fc.assert(
      fc.property(
        fc.array(text, { minLength: 1 }),
        fc.array(fc.integer(), { minLength: 1 }),
        (pieces, numbers) => {
          const turn = new PartAssembler();
          const more = (piece) => turn.add({ functionCall: { partialArgs: [piece], willContinue: true } });
          turn.add({ functionCall: { name: "plan", willContinue: true }, thoughtSignature: "s" });
          for (const stringValue of pieces) more({ jsonPath: "$.trip['to city']", stringValue });
          for (const [at, numberValue] of numbers.entries())
            more({ jsonPath: `$.days[${at}].cost`, numberValue });
          turn.add({ functionCall: {} });
          const args = { trip: { "to city": pieces.join("") }, days: numbers.map((cost) => ({ cost })) };
          expect(turn.parts).toEqual([{ functionCall: { name: "plan", args }, thoughtSignature: "s" }]);
        },
      ),
    );
  });

  it("turns byte offsets into offsets that slice the cited passage", () => {
    fc.assert(
      fc.property(text, text, text, (before, cited, after) => {
        const span = [Buffer.byteLength(before), Buffer.byteLength(before + cited)];
        const [{ spans }] = sourcesOf(before + cited + after, [{ url: "u", span }]);
        expect([...(before + cited + after)].slice(...spans[0]).join("")).toBe(cited);
      }),
    );
  });

  it("takes any text for text, whatever signature it starts with", async () => {
    const start = fc.constantFrom("BM", "MZ", "GIF89a", "ID3", "<?xml ", "fLaC", "");
    await fc.assert(
      fc.asyncProperty(start, text, async (signature, rest) => {
        expect((await sniff(Buffer.from(signature + rest))).mimeType).toBe("text/plain");
      }),
    );
  });
});
