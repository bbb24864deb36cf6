import { describe, expect, it } from "vitest";
import { ACCESS_TOKEN, failing, geminiSandbox, PROJECT } from "../support/gemini/fake.ts";
import { unanswered } from "../support/gemini/jobs.ts";
import { replyError, replyJson, serve } from "../support/loopback.ts";
import { echo, jsonl, parseJsonl, promptOf, prompts } from "./fake-batches.ts";

/** Cloud Storage's JSON API, with one bucket. */
async function fakeStorage() {
  const objects = new Map();
  const server = await serve(({ method, url, headers, bytes }, response) => {
    const { pathname, searchParams: query } = new URL(url, server.url);
    if (headers.authorization !== `Bearer ${ACCESS_TOKEN}`)
      return replyError(response, 401, "UNAUTHENTICATED");
    const [, bucket, object] = pathname.match(/\/storage\/v1\/b\/([^/]+)\/o(?:\/([^/]+))?$/);
    if (bucket !== "lab") return replyError(response, 404, undefined, "The specified bucket does not exist.");
    const name = query.get("name");
    if (method === "POST") {
      objects.set(name, Buffer.alloc(0));
      return response.writeHead(200, { location: `${server.url}${url}&upload_id=1` }).end();
    }
    if (method === "PUT") {
      const [start, end, size] = headers["content-range"].match(/\d+/g).map(Number);
      const last = end + 1 === size;
      if (start > objects.get(name).length || (!last && bytes.length % (256 * 1024) !== 0))
        return replyError(response, 400, undefined, "Invalid range.");
      objects.set(name, Buffer.concat([objects.get(name).subarray(0, start), bytes]));
      if (last) return replyJson(response, { name });
      return response.writeHead(headers["x-guploader-no-308"] ? 200 : 308, { range: `bytes=0-${end}` }).end();
    }
    if (object) return response.end(objects.get(decodeURIComponent(object)));
    const names = [...objects.keys()].filter((key) => key.startsWith(query.get("prefix")));
    replyJson(response, { items: names.map((key) => ({ name: key })) });
  });
  return { url: server.url, objects };
}

async function vertexSandbox() {
  const { url, objects } = await fakeStorage();
  const { fake, box } = await geminiSandbox("gen-batch", { vertex: true, env: { QUIVER_STORAGE_URL: url } });
  const jobs = [];
  const path = (uri) => uri.replace("gs://lab/", "");
  const inputOf = (job) => parseJsonl(objects.get(path(job.inputConfig.gcsSource.uris[0])).toString());
  const create = ({ json, project, location }) => {
    const name = `projects/${project}/locations/${location}/batchPredictionJobs/${jobs.length + 101}`;
    jobs.push({ ...json, name, state: "JOB_STATE_PENDING" });
    return jobs.at(-1);
  };
  fake.on("POST batchPredictionJobs", create);
  fake.on("GET batchPredictionJobs", () => ({ batchPredictionJobs: jobs }));
  fake.on(
    "GET batchPredictionJobs/{id}",
    (request, response) =>
      jobs.find(({ name }) => request.url.endsWith(name)) ?? failing(404, "NOT_FOUND")(request, response),
  );
  function finish(state, files) {
    const folder = `${jobs[0].outputConfig.gcsDestination.outputUriPrefix}/prediction-model-2026-01-02T03:04:05Z`;
    Object.assign(jobs[0], { state, outputInfo: { gcsOutputDirectory: folder } });
    for (const [name, rows] of Object.entries(files)) objects.set(`${path(folder)}/${name}`, jsonl(rows));
  }
  const submit = (rows, ...flags) => box.run(["submit", "-", ...flags], { stdin: jsonl(rows) });
  return { fake, box, jobs, create, inputOf, finish, submit };
}

const BUCKET = ["--bucket", "gs://lab/runs/"];
const answered = (row) => ({ ...row, status: "", ...echo(row) });

describe("on Vertex AI", () => {
  it("passes rows and results through the bucket, and finds the job where it was started", async () => {
    const { box, jobs, inputOf, finish, submit } = await vertexSandbox();
    const { record } = await submit(
      prompts(2),
      ...BUCKET,
      "--location",
      "europe-west4",
      "--model",
      "gemini-x",
    );
    expect(record).toMatchObject({ id: "101", status: "pending", rows: 2 });
    expect(jobs[0]).toMatchObject({
      model: "publishers/google/models/gemini-x",
      inputConfig: { instancesFormat: "jsonl" },
    });
    const [first, second] = inputOf(jobs[0]);
    const status =
      'Bad Request: {"error": {"code": 400, "message": "Unsupported role.", "status": "INVALID_ARGUMENT"}}';
    finish("JOB_STATE_SUCCEEDED", {
      "predictions.jsonl": [{ ...second, status, response: {} }, answered(first)],
      "incremental_predictions/1.jsonl": [{ ...answered(first), key: "stale" }],
    });
    const { code, error } = await box.run(["results", "101", "--out", "out.jsonl"]);
    expect(code).toBe(8);
    expect(parseJsonl(box.read("out.jsonl"))).toMatchObject([
      { key: "k0", text: "re: p0" },
      { key: "k1", error: { code: "INVALID_ARGUMENT", message: "Unsupported role." } },
    ]);
    await box.ok(error.hint.split("gen-batch ")[1].split(" "));
    expect(jobs[1].name).toBe(`projects/${PROJECT}/locations/europe-west4/batchPredictionJobs/102`);
    expect(inputOf(jobs[1])).toEqual([second]);
  });

  it("uploads a large input in pieces", async () => {
    const { jobs, inputOf, submit } = await vertexSandbox();
    const prompt = "x".repeat(9e6);
    await submit([{ prompt }], ...BUCKET);
    expect(promptOf(inputOf(jobs[0])[0]) === prompt).toBe(true);
  });

  it("takes what a cancelled job had exported", async () => {
    const { box, jobs, inputOf, finish, submit } = await vertexSandbox();
    await submit(prompts(2), ...BUCKET);
    finish("JOB_STATE_CANCELLED", { "incremental_predictions/1.jsonl": [answered(inputOf(jobs[0])[1])] });
    const { records } = await box.run(["results", "101"]);
    expect(records).toMatchObject([{ error: { code: "BATCH_CANCELLED" } }, { text: "re: p1" }]);
  });

  it("finds a job whose create lost its reply", async () => {
    const { fake, jobs, create, submit } = await vertexSandbox();
    fake.on("POST batchPredictionJobs", unanswered(create, "drop"));
    expect([(await submit(prompts(1), ...BUCKET)).record.id, jobs.length]).toEqual(["101", 1]);
  });

  it("says that it needs a bucket, and one that exists", async () => {
    const { jobs, submit } = await vertexSandbox();
    expect(await submit(prompts(1))).toMatchObject({
      code: 2,
      error: { hint: expect.stringContaining("--bucket") },
    });
    const absent = await submit(prompts(1), "--bucket", "gs://other");
    expect([absent.code, absent.error.hint, jobs]).toEqual([
      4,
      expect.stringContaining("gs://other exists"),
      [],
    ]);
  });
});

it("repeats in its hints the flags that found a job from elsewhere", async () => {
  const { box, submit } = await vertexSandbox();
  await submit(prompts(1), "--bucket", "gs://lab", "--location", "europe-west4");
  const env = { QUIVER_STATE_DIR: `${box.home}/elsewhere` };
  const early = await box.run(["results", "101", "--location", "europe-west4"], { env });
  const hinted = early.error.hint.split("gen-batch ")[1].split(" ");
  const { error } = await box.run([...hinted, "--timeout", "0"], { env });
  expect(error).toMatchObject({
    code: "STILL_RUNNING",
    hint: expect.stringMatching(/wait 101 --location europe-west4$/),
  });
});

it("finds a job in its own location when only --backend is repeated", async () => {
  const { box, submit } = await vertexSandbox();
  await submit(prompts(1), "--bucket", "gs://lab", "--backend", "vertex", "--location", "europe-west4");
  expect((await box.ok(["status", "101", "--backend", "vertex"])).record.status).toBe("pending");
});
