import { expect, it } from "vitest";
import { hintedArguments } from "../support/gemini/hints.ts";
import { unanswered } from "../support/gemini/jobs.ts";
import { replyJson } from "../support/loopback.ts";
import { until } from "../support/sandbox.ts";
import { CREATE, DOWNLOAD, GENERATE, media, mp4, VIDEO, videoSandbox } from "./fake-video.ts";

async function killWhen(box, condition, args = GENERATE) {
  const { child, done } = box.start(args);
  await until(condition);
  child.kill("SIGKILL");
  await done;
}

it("sends no second create after a kill before the first was answered", async () => {
  const { box, fake, create, creates, files } = await videoSandbox();
  fake.on(CREATE, unanswered(create), create);
  await killWhen(box, () => creates().length === 1);
  const { code, error } = await box.run(GENERATE);
  expect([code, error.code, creates().length, files()]).toEqual([1, "OUTCOME_UNKNOWN", 1, []]);
  const { record } = await box.ok(["list"]);
  expect(record.status).toBe("unconfirmed");
  await box.ok(hintedArguments((await box.run(["wait", record.id])).error.hint, "gen-video"));
  await box.ok(GENERATE);
});

it("pays once through kills while it waits, while the file is processed, and while it downloads", async () => {
  const service = await videoSandbox({ hold: true });
  const { box, fake, creates, ranges, files, partSize } = service;
  const asked = (path) => () => fake.requests.some((request) => request.path === path);
  await killWhen(box, asked("interactions/v1_job1"));

  service.hold = false;
  let state = "PROCESSING";
  fake.on("GET files/{id}", ({ path }) => ({ name: path, state }));
  await killWhen(box, asked("files/clip"));
  expect(ranges()).toEqual([]);

  state = "ACTIVE";
  fake.on(DOWNLOAD, media(VIDEO, { stopAfter: 100_000, after: "hang" }), media());
  await killWhen(box, () => partSize() === 100_000);
  expect(box.exists("fox.mp4")).toBe(false);

  expect((await box.ok(GENERATE)).record.cost).toBe(0.556182);
  expect([creates().length, ranges(), files()]).toEqual([1, [undefined, "bytes=100000-"], ["fox.mp4"]]);
  expect(box.read("fox.mp4", null).equals(VIDEO)).toBe(true);

  expect([(await box.run(GENERATE)).code, creates().length]).toEqual([5, 1]);
  expect((await box.ok([...GENERATE, "--force"])).record.id).toBe("v1_job2");
});

it("gives runs that overlap one job and one file", async () => {
  const service = await videoSandbox({ hold: true });
  const runs = [1, 2, 3].map(() => service.box.start(GENERATE));
  await until(() => runs.every((run) => run.soFar().stderr.includes("The job is")));
  service.hold = false;
  const results = await Promise.all(runs.map(({ done }) => done));
  expect(results.map(({ record }) => record.path)).toEqual(["fox.mp4", "fox.mp4", "fox.mp4"]);
  expect([service.creates().length, service.files()]).toEqual([1, ["fox.mp4"]]);
});

it("knows an edit by its file's bytes", async () => {
  const { box } = await videoSandbox({ hold: true });
  const reused = async (name, bytes) =>
    (await box.ok(["edit", box.write(name, bytes), "Night", "--detach"])).record.reused;
  const other = Buffer.from(VIDEO).fill(1, 100, 101);
  expect([await reused("a.mp4", VIDEO), await reused("b.mp4", VIDEO), await reused("a.mp4", other)]).toEqual([
    false,
    true,
    false,
  ]);
});

it("leaves a job running when time runs out, and saves beside a file that took its name meanwhile", async () => {
  const service = await videoSandbox({ hold: true });
  const { box, creates } = service;
  const { code, error } = await box.run([...GENERATE, "--timeout", "100ms"]);
  expect([
    code,
    (await box.run(["download", "v1_job1"])).code,
    (await box.run(["edit", "v1_job1", "x"])).code,
  ]).toEqual([6, 6, 6]);
  const polls = service.fake.requests.length;
  const waiting = box.start(hintedArguments(error.hint, "gen-video"));
  await until(() => service.fake.requests.length > polls);
  box.write("fox.mp4", "mine");
  service.hold = false;
  expect([(await waiting.done).record.path, box.read("fox.mp4"), creates().length]).toEqual([
    "fox-2.mp4",
    "mine",
    1,
  ]);
});

it("starts anew after a job was cancelled or failed, and charges nothing for the failure", async () => {
  const ending = {
    status: "failed",
    steps: [],
    usage: undefined,
    errors: [{ code: "api_error", message: "Oops" }],
  };
  const { box } = await videoSandbox({ ending });
  await box.ok(["generate", "A fox in snow", "--detach"]);
  expect((await box.ok(["cancel", "v1_job1"])).record.status).toBe("cancelled");
  const { code, error } = await box.run(GENERATE);
  expect([code, error.message]).toEqual([1, "v1_job2 is failed: Oops"]);
  expect((await box.ok(["status", "v1_job2"])).record.cost).toBe(0);
});

it("does not pay again for a job that is completed and shows nothing", async () => {
  const { box, creates } = await videoSandbox({ ending: { steps: [] } });
  for (const _ of [1, 2]) expect((await box.run(GENERATE)).error.code).toBe("NO_VIDEO");
  expect(creates()).toHaveLength(1);
});

it("pays once after a kill during the upload of a large video", async () => {
  const { box, fake, creates } = await videoSandbox();
  const file = { name: "files/up", uri: `${fake.url}/v1beta/files/up`, state: "ACTIVE" };
  let stalls = true;
  fake.on("POST upload/files", ({ query }, response) => {
    if (query.upload_id) return stalls ? undefined : { file };
    return replyJson(response, {}, 200, {
      "x-goog-upload-url": `${fake.url}/upload/v1beta/files?upload_id=1`,
    });
  });
  const edit = ["edit", box.write("large.mp4", mp4({ bytes: 9_000_000 })), "Night"];
  await killWhen(box, () => fake.requests.length === 2, edit);
  stalls = false;
  await box.ok(edit);
  expect(creates().map(({ input }) => input[0])).toEqual([
    { type: "video", mime_type: "video/mp4", uri: file.uri },
  ]);
});
