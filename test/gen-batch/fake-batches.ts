import { failing, geminiSandbox } from "../support/gemini/fake.ts";

export const CREATE = "POST models/{model}:batchGenerateContent";
export const DOWNLOAD = "GET download/files/{id}:download";

export const jsonl = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join("");
export const parseJsonl = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
export const prompts = (count) =>
  Array.from({ length: count }, (_, n) => ({ key: `k${n}`, prompt: `p${n}` }));
export const promptOf = ({ request }) => request.contents[0].parts[0].text;

export function replyOf(parts, finishReason = "STOP") {
  return {
    candidates: [{ content: { role: "model", parts }, finishReason }],
    usageMetadata: { promptTokenCount: 3, candidatesTokenCount: 2, totalTokenCount: 5 },
  };
}

export const echo = (row) => ({ response: replyOf([{ text: `re: ${promptOf(row)}` }]) });

const invalid = (message) => failing(400, "INVALID_ARGUMENT", message);

const SCHEMA_FIELD =
  /^(type|format|title|description|nullable|enum|items|properties|required|anyOf|propertyOrdering|default|example|pattern|(min|max)(imum|Length|Items|Properties))$/;

/** Why Google would refuse a `responseSchema`, which is a proto and no JSON Schema. */
function schemaRefusal(schema) {
  const unknown = Object.keys(schema).find((name) => !SCHEMA_FIELD.test(name));
  if (unknown) return `Unknown name "${unknown}"`;
  if (!schema.anyOf && typeof schema.type !== "string") return "type must be one value";
  if (schema.enum?.some((value) => typeof value !== "string")) return "enum holds only strings";
  if (/object/i.test(schema.type) && Object.keys(schema.properties ?? {}).length === 0)
    return "properties should be non-empty";
  const inner = [schema.items ?? [], schema.anyOf ?? [], Object.values(schema.properties ?? {})].flat();
  return inner.map(schemaRefusal).find(Boolean);
}

/** The Files API's resumable upload. Returns the files' contents by name. */
function serveUploads(fake) {
  const files = new Map();
  const describe = (name) => ({
    name,
    uri: `${fake.url}/v1beta/${name}`,
    state: "ACTIVE",
    expirationTime: new Date(Date.now() + 48 * 3600e3).toISOString(),
  });
  fake.on("GET files/{id}", ({ path }) => describe(path));
  fake.on("POST upload/files", (request, response) => {
    const command = request.headers["x-goog-upload-command"];
    if (command === "start") {
      const id = `upload${files.size + 1}`;
      files.set(`files/${id}`, Buffer.alloc(0));
      const url = `${fake.url}/upload/v1beta/files?upload_id=${id}`;
      return void response.writeHead(200, { "x-goog-upload-url": url }).end();
    }
    const name = `files/${request.query.upload_id}`;
    if (Number(request.headers["x-goog-upload-offset"]) !== files.get(name).length)
      return invalid("Wrong offset.")(request, response);
    files.set(name, Buffer.concat([files.get(name), request.bytes]));
    return command.includes("finalize") ? { file: describe(name) } : {};
  });
  return files;
}

/** A job as the recorded traffic shows it: an operation, with its output in two places once it is done. */
function operation({ id, model, displayName, state, rows, outputs, inline, error }) {
  const name = `batches/${id}`;
  const output =
    outputs &&
    (inline
      ? {
          inlinedResponses: {
            inlinedResponses: outputs.map(({ key, ...rest }) => ({ ...rest, metadata: { key } })),
          },
        }
      : { responsesFile: `files/batch-${id}` });
  const count = (list) => (list?.length ? String(list.length) : undefined);
  const batchStats = {
    requestCount: count(rows),
    successfulRequestCount: count(outputs?.filter(({ response }) => response)),
    failedRequestCount: count(outputs?.filter(({ response }) => !response)),
  };
  const metadata = {
    name,
    model: `models/${model}`,
    displayName,
    state: `BATCH_STATE_${state}`,
    batchStats,
    output,
  };
  return { name, metadata, done: /PENDING|RUNNING/.test(state) ? undefined : true, response: output, error };
}

/** The Gemini API's batches. Jobs stay pending until a test calls `finish`. */
export async function batchSandbox(options = {}) {
  const { fake, box } = await geminiSandbox("gen-batch", options);
  const files = serveUploads(fake);
  const jobs = [];
  const onJob = (handle) => (request, response) => {
    const job = jobs.find(({ id, deleted }) => id === request.params.id.replace("batch-", "") && !deleted);
    return job ? handle(job, request, response) : failing(404, "NOT_FOUND")(request, response);
  };

  function create(request, response) {
    const { displayName, inputConfig } = request.json.batch;
    if (!displayName || displayName.length > 128) return invalid("Bad display name.")(request, response);
    if (request.bytes.length > 20e6) return invalid("The request is too large.")(request, response);
    const inline = inputConfig.requests?.requests.map(({ request, metadata }) => ({
      key: metadata.key,
      request,
    }));
    const rows = inline ?? parseJsonl(files.get(inputConfig.fileName).toString());
    if (!rows.every((row) => row.request.contents)) return invalid("No contents.")(request, response);
    const refusal = rows
      .flatMap((row) => row.request.generationConfig?.responseSchema ?? [])
      .map(schemaRefusal)
      .find(Boolean);
    if (refusal) return invalid(refusal)(request, response);
    const { model } = request.params;
    jobs.push({ id: `job${jobs.length + 1}`, model, displayName, rows, inline: !!inline, state: "PENDING" });
    return operation(jobs.at(-1));
  }

  const get = onJob(operation);
  const download = onJob((job, request, response) => {
    if (request.query.alt !== "media") return invalid("Use alt=media.")(request, response);
    response.end(jsonl(job.outputs));
  });
  fake.on(CREATE, create).on("GET batches/{id}", get).on(DOWNLOAD, download);
  fake.on("GET batches", ({ query }) => {
    // Two to a page, so that every listing is paged.
    const [start, listed] = [Number(query.pageToken ?? 0), jobs.filter(({ deleted }) => !deleted).reverse()];
    const page = listed.slice(start, start + 2).map(operation);
    const nextPageToken = start + 2 < listed.length ? String(start + 2) : undefined;
    return { operations: page.length > 0 ? page : undefined, nextPageToken };
  });
  fake.on(
    "POST batches/{id}:cancel",
    onJob((job, request, response) => {
      if (job.state !== "PENDING") return failing(400, "FAILED_PRECONDITION")(request, response);
      job.state = "CANCELLED";
      return {};
    }),
  );
  fake.on(
    "DELETE batches/{id}",
    onJob((job) => {
      job.deleted = true;
      return {};
    }),
  );

  /** Ends the newest job, with its results in reverse order. `answer` may return nothing for a row. */
  function finish(answer = echo, state = "SUCCEEDED") {
    const job = jobs.at(-1);
    const outputs = job.rows.flatMap((row) =>
      [answer(row) ?? []].flat().map((out) => ({ key: row.key, ...out })),
    );
    return Object.assign(job, { state, outputs: outputs.reverse() });
  }

  return {
    fake,
    box,
    jobs,
    files,
    finish,
    handlers: { create, get, download },
    creates: () => fake.requests.filter(({ path }) => path?.endsWith(":batchGenerateContent")),
    /** Writes rows as JSON Lines, and submits them. */
    submit(rows, ...flags) {
      box.write("rows.jsonl", jsonl(rows));
      return box.run(["submit", "rows.jsonl", ...flags]);
    },
  };
}
