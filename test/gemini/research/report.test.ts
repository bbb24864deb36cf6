import { readdirSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { marked } from "marked";
import { expect, it } from "vitest";
import { composeReport } from "../../../src/gemini/research/report.ts";
import { cite, output, REPORT, startedResearch, text } from "../../gen-research/fake-research.ts";
import { jpeg, png } from "../../support/gemini/images.ts";
import { testRuntime } from "../../support/gemini/runtime.ts";

const image = (bytes) => ({ type: "image", mime_type: "image/png", data: bytes.toString("base64") });
const compose = (runtime, ...content) =>
  composeReport(runtime, { steps: [output(...content)] }, undefined).markdown;

it("holds every output step and no thought, as text or as a record", async () => {
  const { box, finish } = await startedResearch();
  finish();
  const { record } = await box.ok(["wait", "v1_job1", "--format", "json"]);
  expect(record).toMatchObject({ id: "v1_job1", text: REPORT, usage: { total: 1000 } });
  expect(record.text.slice(...record.citations[0].spans[0])).toBe("The Moon pulls.");
  await box.ok(["wait", "v1_job1", "--format", "json", "--out", "report.json"]);
  expect(JSON.parse(box.read("report.json"))).toEqual(record);
});

it("saves images beside the report, in their places, and only once", async () => {
  const { box, finish, start } = await startedResearch();
  const draft = { type: "thought", summary: [image(png(1, 1))] };
  finish({ steps: [draft, output(text("Before."), image(jpeg()), text("After.")), output(image(png()))] });
  expect((await box.ok(["wait", "v1_job1"])).notices).toEqual([expect.stringContaining("--out")]);
  expect([readdirSync(box.cwd), (await start()).record.reused]).toEqual([[], true]);

  for (const _ of [1, 2]) await box.ok(["wait", "v1_job1", "--out", "docs/tides (1).md", "--force"]);
  const stem = "tides%20%281%29-figure";
  expect(box.read("docs/tides (1).md")).toBe(
    `Before.\n\n![Figure 1](${stem}-1.jpg)\n\nAfter.\n\n![Figure 2](${stem}-2.png)\n`,
  );
  expect(box.read("docs/tides (1)-figure-1.jpg", null)).toEqual(jpeg());
  expect(readdirSync(join(box.cwd, "docs"))).toHaveLength(3);
});

it("lets no control sequence reach a terminal, even through the file", async () => {
  const { box, finish } = await startedResearch();
  finish({ steps: [output(text("a\u001b[2Jb"))] });
  await box.ok(["wait", "v1_job1", "--out", "report.md"]);
  expect([(await box.ok(["wait", "v1_job1"])).stdout, box.read("report.md")]).toEqual(["a[2Jb\n", "a[2Jb\n"]);
});

it("lists only the sources that the text does not link to itself", () => {
  const sources = [cite("https://a.example/10", "Ten"), cite("https://a.example/1", "One")];
  expect(compose(testRuntime(), text("See [ten](https://a.example/10).", sources))).toBe(
    "See [ten](https://a.example/10).\n\n## Further sources\n\n- [One](https://a.example/1)\n",
  );
});

it("makes one link of a web source and none of any other, whatever its title and address", () => {
  const runtime = testRuntime();
  const pieces = [
    "](",
    "[",
    ")",
    "(",
    "<b>",
    "\n\n",
    "\\",
    "`",
    " ",
    "![",
    "www.x.org",
    "http://x.org",
    "a@x.org",
    "*",
  ];
  const hostile = fc.string({ unit: fc.constantFrom(...pieces) });
  fc.assert(
    fc.property(
      hostile,
      hostile,
      fc.constantFrom("https://a.example/", "javascript:"),
      (title, path, start) => {
        const html = marked.parse(compose(runtime, text("Claim.", [cite(start + path, `T${title}`)])));
        const inner = start.startsWith("https") ? ["a"] : [];
        expect([...html.matchAll(/<(\w+)/g)].map(([, tag]) => tag)).toEqual([
          "p",
          "h2",
          "ul",
          "li",
          ...inner,
        ]);
      },
    ),
  );
});
