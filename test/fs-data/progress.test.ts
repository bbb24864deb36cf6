import { expect, it } from "vitest";
import { until } from "../support/sandbox.ts";
import { onTerminal } from "../support/terminal.ts";
import { database } from "./support/firestore.ts";
import { relay } from "./support/relay.ts";

/** An import on a terminal, held at its second batch until the terminal shows `sign`. */
async function slowImport(sign, env) {
  const box = await database();
  box.write("rows.jsonl", "{}\n".repeat(500));
  await relay(box, {
    batchWrite: async ({ count, pass }) => {
      if (count === 2) await until(() => running.soFar().includes(sign));
      await pass();
    },
  });
  const running = onTerminal(box, "fs-data", ["import", "rows.jsonl", "--into", "c"], env);
  return running.done;
}

it("draws a bar for a person, and clears it before the result", async () => {
  const { code, output } = await slowImport("] 250/500 writing");
  expect(code).toBe(0);
  expect(output.split("\r\u001b[K").at(-1)).toMatch(/^\{"imported":500,/);
});

it("prints progress lines and no bar for an agent, though it has a terminal too", async () => {
  const { code, output } = await slowImport('{"progress":"writing","done":250,"total":500}', {
    CLAUDECODE: "1",
  });
  expect(code).toBe(0);
  expect(output).not.toContain("\u001b");
});
