import { expect, it } from "vitest";
import { ACCESS_TOKEN, API_KEY, failing } from "../support/gemini/fake.ts";
import { hintedArguments } from "../support/gemini/hints.ts";
import { serve } from "../support/loopback.ts";
import {
  byUri,
  DOWNLOAD,
  GENERATE,
  inline,
  media,
  mp4,
  redirect,
  VIDEO,
  videoSandbox,
} from "./fake-video.ts";

const isSaved = (box, bytes = VIDEO) => box.read("fox.mp4", null).equals(bytes);

it("keeps the key through a redirect on its host, and drops it for another, where it resumes too", async () => {
  const { box, fake } = await videoSandbox();
  const other = await serve(media(VIDEO, { stopAfter: 200_000 }));
  fake.on(DOWNLOAD, redirect("/download/v1beta/files/clip"));
  fake.on("GET download/files/{id}", redirect(`${other.url}/signed?signature=abc`));
  await box.ok(GENERATE);
  expect(isSaved(box)).toBe(true);
  expect(other.requests.map(({ headers }) => headers.range)).toEqual([undefined, "bytes=200000-"]);
  expect(JSON.stringify(other.requests)).not.toContain(API_KEY);
});

it("sends no token to a URI on another host", async () => {
  const other = await serve(media());
  const { box } = await videoSandbox({ vertex: true, ending: byUri(`${other.url}/v1beta/files/clip`) });
  await box.ok(GENERATE);
  expect([isSaved(box), other.requests[0].headers.authorization]).toEqual([true, undefined]);
});

it("reads Cloud Storage as the user on Vertex AI", async () => {
  const storage = await serve(media());
  const ending = byUri("gs://films/out/a b.mp4");
  const { box, creates } = await videoSandbox({
    vertex: true,
    ending,
    env: { QUIVER_STORAGE_URL: storage.url },
  });
  await box.ok([...GENERATE, "--bucket", "gs://films/out"]);
  expect(creates()[0].response_format).toMatchObject({ delivery: "uri", gcs_uri: "gs://films/out/" });
  expect([isSaved(box), storage.requests[0]]).toMatchObject([
    true,
    {
      url: "/storage/v1/b/films/o/out%2Fa%20b.mp4?alt=media",
      headers: { authorization: `Bearer ${ACCESS_TOKEN}` },
    },
  ]);
});

it("outlasts more broken connections than it has attempts, while each gets further", async () => {
  const { box, fake, ranges } = await videoSandbox();
  fake.on(DOWNLOAD, media(VIDEO, { stopAfter: 40_000 }));
  await box.ok(GENERATE);
  expect([isSaved(box), ranges().length > 5]).toEqual([true, true]);
});

it.each([
  ["ignores the range", {}],
  ["sends another range", { range: "bytes=7-" }],
  ["finds the range too high", { range: "bytes=9000000-" }],
])("starts over where the server %s", async (_what, headers) => {
  const { box, fake } = await videoSandbox();
  fake.on(
    DOWNLOAD,
    media(VIDEO, { stopAfter: 1000 }),
    (_request, response) => media()({ headers }, response),
    media(),
  );
  await box.ok(GENERATE);
  expect(isSaved(box)).toBe(true);
});

it.each([
  ["a sign-in page", (_request, response) => void response.end("<html>Sign in</html>"), 1],
  ["a redirect loop", redirect("clip:download"), 1],
  ["an outage", failing(503, "UNAVAILABLE"), 6],
])("saves nothing for %s, and its hint gets the video", async (_what, handler, exit) => {
  const { box, fake, files, creates } = await videoSandbox();
  fake.on(DOWNLOAD, handler);
  const { code, error } = await box.run(GENERATE);
  expect([code, files()]).toEqual([exit, []]);
  fake.on(DOWNLOAD, media());
  await box.ok(hintedArguments(error.hint, "gen-video"));
  expect([isSaved(box), creates().length]).toEqual([true, 1]);
});

it("says when the file has expired", async () => {
  const { box, fake } = await videoSandbox();
  const gone = failing(
    403,
    "PERMISSION_DENIED",
    "You do not have permission to access the File or it may not exist.",
  );
  fake.on(DOWNLOAD, gone).on("GET files/{id}", gone);
  const { code, error } = await box.run(GENERATE);
  expect([code, error.hint]).toEqual([4, expect.stringContaining("48 hours")]);
});

it("saves a video in base64 that is too large to hold", async () => {
  const large = mp4({ bytes: 7_000_001 });
  const { box } = await videoSandbox({ ending: inline(large) });
  await box.ok(GENERATE);
  expect(isSaved(box, large)).toBe(true);
});

it("downloads by id alone where no state can be kept, and only once into a folder", async () => {
  const { box, files } = await videoSandbox();
  const { record } = await box.ok(["generate", "Fox"]);
  const env = { QUIVER_STATE_DIR: `${box.cwd}/${record.path}/state` };
  expect((await box.ok(["download", record.id], { env })).record.path).toBe(record.path);
  expect(files()).toEqual([record.path]);
});

it("goes on after a reply that states no length and ends short of the file's", async () => {
  const { box, fake } = await videoSandbox();
  fake.on("GET files/{id}", ({ path }) => ({ name: path, state: "ACTIVE", sizeBytes: String(VIDEO.length) }));
  fake.on(
    DOWNLOAD,
    (_request, response) => void response.writeHead(200).end(VIDEO.subarray(0, 5000)),
    media(),
  );
  await box.ok(GENERATE);
  expect(isSaved(box)).toBe(true);
});
