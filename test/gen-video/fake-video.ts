import { createHash } from "node:crypto";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { failing, geminiSandbox } from "../support/gemini/fake.ts";
import { replyJson } from "../support/loopback.ts";

export const CREATE = "POST interactions";
export const GET = "GET interactions/{id}";
export const DOWNLOAD = "GET files/{id}:download";
export const GENERATE = ["generate", "A fox in snow", "--out", "fox.mp4", "--poll", "20ms"];
export const URI = "https://generativelanguage.googleapis.com/v1beta/files/clip:download?alt=media";

/** 8 seconds of 720p. At $1.50 and $12 a million, that is $0.556182. */
export const USAGE = {
  total_input_tokens: 100,
  total_output_tokens: 46_336,
  total_tokens: 46_436,
  output_tokens_by_modality: [{ modality: "video", tokens: 46_336 }],
};

function mp4Box(type, ...content) {
  const box = Buffer.concat([Buffer.alloc(4), Buffer.from(type), ...content]);
  box.writeUInt32BE(box.length);
  return box;
}

/** The boxes of an MP4 file as ISO 14496-12 lays them out, with noise in place of pictures. */
export function mp4({ seconds = 8, bytes = 300_000 } = {}) {
  const [movie, track] = [Buffer.alloc(100), Buffer.alloc(84)];
  movie.writeUInt32BE(600, 12);
  movie.writeUInt32BE(seconds * 600, 16);
  track.writeUInt32BE(1280 << 16, 76);
  track.writeUInt32BE(720 << 16, 80);
  return Buffer.concat([
    mp4Box("ftyp", Buffer.from("isom\0\0\x02\0isommp41")),
    mp4Box("mdat", createHash("shake128", { outputLength: bytes }).update("noise").digest()),
    mp4Box("moov", mp4Box("mvhd", movie), mp4Box("trak", mp4Box("tkhd", track))),
  ]);
}

export const VIDEO = mp4();
export const output = (...content) => ({ steps: [{ type: "model_output", content }] });
export const byUri = (uri = URI) => output({ type: "video", mime_type: "video/mp4", uri });
export const inline = (bytes = VIDEO) =>
  output({ type: "video", mime_type: "video/mp4", data: bytes.toString("base64") });

/** Serves bytes with ranges. With `stopAfter` it sends so many, and then hangs or drops the connection. */
export function media(bytes = VIDEO, { stopAfter = undefined, after = "drop" } = {}) {
  return ({ headers }, response) => {
    const start = Number(headers.range?.match(/^bytes=(\d+)-$/)[1] ?? 0);
    if (start >= bytes.length)
      return void response.writeHead(416, { "content-range": `bytes */${bytes.length}` }).end();
    const range = headers.range && { "content-range": `bytes ${start}-${bytes.length - 1}/${bytes.length}` };
    response.writeHead(range ? 206 : 200, { "content-length": bytes.length - start, ...range });
    if (stopAfter === undefined || start + stopAfter >= bytes.length)
      return void response.end(bytes.subarray(start));
    response.write(bytes.subarray(start, start + stopAfter));
    if (after === "drop") setTimeout(() => response.socket?.end(), 50);
  };
}

export const redirect = (location) => (_request, response) =>
  void response.writeHead(302, { location }).end();

/** What Google is documented or reported to answer with a 400. */
function refusal({ json, backend }, jobs) {
  const { response_format: format, previous_interaction_id: previous, input } = json;
  const task = json.generation_config?.video_config?.task;
  const videos = input.filter(({ type }) => type === "video");
  if (json.background && json.store === false) return "A background interaction must be stored.";
  if (previous && jobs.find(({ id }) => id === previous)?.status !== "completed")
    return "No such finished interaction.";
  if (previous && task) return "previous_interaction_id is not allowed when video task is set.";
  if (format.duration && !/^([3-9]|1[0-5])s$/.test(format.duration)) return "Invalid duration.";
  if (/edit|extend/.test(task) && videos.length !== 1) return "Exactly one input video is required.";
  if ((previous || videos.length) && format.aspect_ratio)
    return "Aspect ratio cannot be set in response format.";
  if (task === "edit" && format.duration) return "Duration cannot be set in response format for edit task.";
  if (backend === "vertex" && format.delivery === "uri" && !format.gcs_uri) return "gcs_uri is required.";
  return undefined;
}

/** A video model on the Interactions API. A job ends as `ending` at its first poll, unless `hold` is set. */
export async function videoSandbox({ ending = byUri(), hold = false, ...options } = {}) {
  const { fake, box } = await geminiSandbox("gen-video", options);
  const jobs = [];
  const onJob = (handle) => (request, response) => {
    const job = jobs.find(({ id }) => id === request.params.id);
    return job ? handle(job, request, response) : failing(404, "NOT_FOUND")(request, response);
  };
  const service = {
    fake,
    box,
    jobs,
    hold,
    ending,
    create(request, response) {
      const message = refusal(request, jobs);
      if (message) return replyJson(response, { error: { code: "invalid_request", message } }, 400);
      jobs.push({ id: `v1_job${jobs.length + 1}`, model: request.json.model, status: "in_progress" });
      return jobs.at(-1);
    },
    creates: () => fake.requests.filter(({ path }) => path === "interactions").map(({ json }) => json),
    ranges: () =>
      fake.requests.filter(({ path }) => path.endsWith(":download")).map(({ headers }) => headers.range),
    files: () => readdirSync(box.cwd).sort(),
    partSize() {
      const name = service.files().find((file) => file.startsWith(".gen-video"));
      return name && statSync(join(box.cwd, name)).size;
    },
  };
  fake.on(CREATE, service.create);
  fake.on(
    GET,
    onJob((job) =>
      job.status === "in_progress" && !service.hold
        ? Object.assign(job, { status: "completed", usage: USAGE, ...service.ending })
        : job,
    ),
  );
  fake.on(
    "POST interactions/{id}/cancel",
    onJob((job, request, response) =>
      job.status === "in_progress"
        ? Object.assign(job, { status: "cancelled" })
        : failing(400, "INVALID_ARGUMENT", "Not running.")(request, response),
    ),
  );
  fake.on(
    "DELETE interactions/{id}",
    onJob(() => ({})),
  );
  fake.on("GET files/{id}", ({ path }) => ({ name: path, state: "ACTIVE" }));
  fake.on(DOWNLOAD, media());
  return service;
}
