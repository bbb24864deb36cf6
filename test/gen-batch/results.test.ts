import { readdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { describe, expect, it } from "vitest";
import { sse } from "../support/gemini/fake.ts";
import { imagePart, jpeg, png } from "../support/gemini/images.ts";
import {
  batchSandbox,
  DOWNLOAD,
  echo,
  jsonl,
  parseJsonl,
  promptOf,
  prompts,
  replyOf,
} from "./fake-batches.ts";

const OUT = ["--out", "out.jsonl"];
const answersTo = (rows) => rows.map(({ key, prompt }) => ({ key, text: `re: ${prompt}` }));

describe("results", () => {
  it.each([3, 2500])("matches %i results that come out of order to their keys", async (count) => {
    const { box, finish, submit } = await batchSandbox();
    await submit(prompts(count));
    finish();
    expect((await box.ok(["results", "batches/job1", ...OUT])).record).toEqual({
      out: "out.jsonl",
      records: count,
    });
    expect(parseJsonl(box.read("out.jsonl"))).toMatchObject(answersTo(prompts(count)));
    expect(readdirSync(box.cwd).sort()).toEqual(["out.jsonl", "rows.jsonl"]);
  });

  it("exits 8 with the failed rows in a file that its own hint submits", async () => {
    const { box, jobs, finish, submit } = await batchSandbox();
    await submit(prompts(7), "--model", "gemini-x", "--temperature", "0.5");
    const outcomes = {
      k1: { error: { code: 13, message: "Internal error." } },
      k2: { response: { promptFeedback: { blockReason: "SAFETY" } } },
      k3: { response: replyOf([{ text: "half" }], "MAX_TOKENS") },
      k4: [],
      k5: { response: replyOf([{ text: "hm", thought: true }]) },
    };
    finish((row) => outcomes[row.key] ?? echo(row));
    const { code, error } = await box.run(["results", "job1", ...OUT]);
    expect([code, error.message, error.failedFile]).toEqual([8, "5 of 7 rows failed", "out.failed.jsonl"]);
    expect(parseJsonl(box.read("out.jsonl")).map(({ text, error }) => [text, error?.code])).toEqual([
      ["re: p0", undefined],
      [undefined, "INTERNAL"],
      ["", "BLOCKED"],
      ["half", "MAX_TOKENS"],
      [undefined, "NO_RESULT"],
      ["", "EMPTY_REPLY"],
      ["re: p6", undefined],
    ]);
    await box.ok(error.hint.split("gen-batch ")[1].split(" "));
    expect(jobs[1]).toMatchObject({ model: "gemini-x", rows: jobs[0].rows.slice(1, 6) });
  });

  it("lets a job whose every row failed be submitted again", async () => {
    const { box, finish, submit } = await batchSandbox();
    await submit(prompts(2));
    finish(() => ({ error: { code: 14 } }));
    await box.run(["results", "job1", ...OUT]);
    expect((await box.ok(["submit", "out.failed.jsonl"])).record.id).toBe("job2");
  });

  it("keeps what a cancelled job answered, and gives the rest as failed", async () => {
    const { box, finish, submit } = await batchSandbox();
    await submit(prompts(2));
    finish((row) => (row.key === "k1" ? echo(row) : undefined), "CANCELLED");
    expect((await box.run(["results", "job1", ...OUT])).error.causes).toEqual({ BATCH_CANCELLED: 1 });
    expect(parseJsonl(box.read("out.failed.jsonl")).map(promptOf)).toEqual(["p0"]);
  });

  it("prefers an answer to a failure for one key, and drops no result that fits no row", async () => {
    const { box, finish, submit } = await batchSandbox();
    await submit(prompts(1));
    const failure = { error: { code: 13 } };
    finish((row) => [failure, echo(row), failure, { ...echo(row), key: undefined }]);
    const { records, notices } = await box.ok(["results", "job1"]);
    expect(records).toMatchObject([
      { key: "k0", text: "re: p0" },
      { key: null, text: "re: p0" },
    ]);
    expect(notices).toEqual([expect.stringContaining("match no row")]);
  });

  it("saves final images by key under the extension of their bytes, once", async () => {
    const { box, finish, submit } = await batchSandbox();
    await submit(
      ["fox", "../up", "none"].map((key) => ({ key, prompt: key })),
      "--image",
    );
    const parts = {
      fox: [imagePart(png(1, 1), { thought: true }), imagePart(jpeg()), imagePart(png(7, 7))],
      "../up": [imagePart()],
      none: [{ text: "I would rather not." }],
    };
    finish(({ key }) => ({ response: replyOf(parts[key]) }));
    await box.run(["results", "job1", ...OUT]);
    const { error } = await box.run(["results", "job1", ...OUT, "--force"]);
    expect(error.causes).toEqual({ NO_IMAGE: 1 });
    const [fox, up] = parseJsonl(box.read("out.jsonl"));
    expect(fox.images.map(({ path }) => path)).toEqual(["out-images/fox.jpg", "out-images/fox.2.png"]);
    expect(box.read(fox.images[0].path, null)).toEqual(jpeg());
    expect(up.images[0].path).toMatch(/^out-images\/_up-\w{8}\.png$/);
    expect(readdirSync(join(box.cwd, "out-images"))).toHaveLength(3);
  });

  it("fetches again a download that is cut, even between lines, and never calls those rows failed", async () => {
    const { box, fake, finish, handlers, submit } = await batchSandbox();
    await submit(prompts(1001));
    const { outputs } = finish();
    const short = sse(jsonl(outputs.slice(0, 500)));
    fake.on(DOWNLOAD, short);
    const cut = await box.run(["results", "job1", ...OUT]);
    expect([cut.error.code, box.exists("out.jsonl"), box.exists("out.failed.jsonl")]).toEqual([
      "CUT_OFF",
      false,
      false,
    ]);
    const whole = jsonl(outputs);
    fake.on(
      DOWNLOAD,
      short,
      sse(whole, { cutAt: 777 }),
      sse(whole, { cutAt: 9000, after: "drop" }),
      handlers.download,
    );
    await box.ok(["results", "job1", ...OUT]);
    expect(parseJsonl(box.read("out.jsonl"))).toMatchObject(answersTo(prompts(1001)));
  });

  it("works in Google's order where the job's input is not on this machine", async () => {
    const { box, finish, submit } = await batchSandbox();
    await submit(prompts(2));
    finish();
    const env = { QUIVER_STATE_DIR: join(box.cwd, "rows.jsonl", "unwritable") };
    const { records, notices } = await box.ok(["results", "job1"], { env });
    expect(records).toMatchObject(answersTo(prompts(2)).reverse());
    expect(notices).toContainEqual(expect.stringContaining("Google's order"));
  });

  it("prints a page without --out, and writes a sheet that runs no formula", async () => {
    const { box, finish, submit } = await batchSandbox();
    await submit(prompts(25));
    finish(() => ({ response: replyOf([{ text: "=1+1" }]) }));
    expect((await box.ok(["results", "job1"])).records.slice(19)).toMatchObject([
      { key: "k19" },
      { more: true },
    ]);
    await box.ok(["results", "job1", "--format", "csv", "--out", "out.csv"]);
    expect(box.read("out.csv")).toMatch(/^key,text,.*\nk0,'=1\+1,/);
  });

  it("enters a job's usage in the ledger once, at the batch rate", async () => {
    const { box, finish, submit } = await batchSandbox();
    await submit(prompts(3));
    finish();
    for (const _ of [1, 2]) await box.ok(["results", "job1"]);
    const ledger = new DatabaseSync(join(box.stateDir, "gemini.db"));
    expect(ledger.prepare("SELECT job, batch, total FROM calls").all()).toEqual([
      { job: "job1", batch: 1, total: 15 },
    ]);
    ledger.close();
  });

  it("exits 6 for a running job, and 5 rather than replace a file", async () => {
    const { box, submit } = await batchSandbox();
    await submit(prompts(1));
    expect([(await box.run(["results", "job1", ...OUT])).code, box.exists("out.jsonl")]).toEqual([6, false]);
    expect((await box.run(["results", "job1", "--out", "rows.jsonl"])).code).toBe(5);
  });
});
