import { expect, it } from "vitest";
import { start } from "./programs.ts";
import { RECORDING, recordings, saveRecording } from "./releases.ts";
import { shapeOf, shortfalls } from "./shape.ts";

/** What a program can rely on in a result. `omit` names fields, at any depth, that are no promise. */
function observe({ code, stdout, error }, { text = false, omit = [] }) {
  const kept = (json) => JSON.parse(json, (key, value) => (omit.includes(key) ? undefined : value));
  const records = text ? undefined : shapeOf(stdout.split("\n").filter(Boolean).map(kept));
  return {
    exit: code,
    text: text ? stdout.trim() !== "" && !/^\{"/.test(stdout) : undefined,
    records: records?.length > 0 ? records : undefined,
    error: error && shapeOf(kept(JSON.stringify(error))),
  };
}

/**
 * A test that holds each result in `play` to what every release gave. `play` gets `stepsIn(box)`, which
 * returns `step(line, options)`. A step's command line is its name in the recording. Its options are those
 * of `start` and `observe`, with `exit` (0 unless given), and `meanwhile(running)` for the server's part.
 */
export function scenario(name, play) {
  it(`${name} prints the released fields, error codes and exit codes`, async () => {
    const seen = {};
    const stepsIn =
      (box) =>
      async (line, { exit = 0, meanwhile = undefined, ...options } = {}) => {
        const running = start(box, line, options);
        const [result] = await Promise.all([
          running.done,
          meanwhile && Promise.race([meanwhile(running), running.done]),
        ]);
        expect(result.code, `${line}\n${result.stderr}`).toBe(exit);
        let label = line;
        for (let count = 2; label in seen; count++) label = `${line} (${count})`;
        seen[label] = observe(result, options);
        return result;
      };
    await play(stepsIn);

    if (RECORDING) return saveRecording(`outputs/${name}`, seen, 1);
    for (const [release, steps] of recordings(`outputs/${name}`)) {
      const broken = Object.entries(steps).flatMap(([label, released]) =>
        shortfalls(released, seen[label]).map((shortfall) => `${label}: ${shortfall}`),
      );
      expect(broken, `changes since ${release}`).toEqual([]);
    }
  });
}
