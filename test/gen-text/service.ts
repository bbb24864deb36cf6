import { createHash } from "node:crypto";
import { geminiSandbox, sse } from "../support/gemini/fake.ts";
import { replyError, replyJson } from "../support/loopback.ts";

export const APIS = ["interactions", "generate"];
export const ROUTES = {
  interactions: "POST interactions",
  generate: "POST models/{model}:(streamG|g)enerateContent",
};

export const PNG = Buffer.from(
  "89504e470d0a1a0a0000000d4948445200000001000000010802000000907753de0000000c4944415408d763f8cfc000000301010018dd8db00000000049454e44ae426082",
  "hex",
);
export const PDF = "%PDF-1.4\n1 0 obj\n<< /Type /Catalog >>\nendobj\n%%EOF\n";

/** A script of this test run's own Node, as a tool's command. `input` holds the parsed arguments. */
export function script(body) {
  const read = 'const input = JSON.parse(require("node:fs").readFileSync(0, "utf8"));';
  return [process.execPath, "-e", read + body];
}

export const weather = {
  name: "weather",
  description: "The weather in a city",
  parameters: { type: "object", properties: { city: { type: "string" } }, required: ["city"] },
  command: ["/bin/cat"],
};

export const calling = (...cities) => ({
  calls: cities.map((city) => ({ name: "weather", args: { city } })),
});

/** A reply is `{text?, thought?, calls?, finish?, token?}`, or its text. Text may be a list of pieces. */
function normalized(reply) {
  const { text = [], calls = [], ...rest } = typeof reply === "string" ? { text: reply } : reply;
  return { pieces: [text].flat(), calls, ...rest };
}

export function interactionOf(reply, id = "v1_first") {
  const { pieces, thought, calls, finish, token, annotations } = normalized(reply);
  const summary = thought ? [{ type: "text", text: thought }] : undefined;
  const output = { type: "model_output", content: [{ type: "text", text: pieces.join(""), annotations }] };
  const steps = [
    { type: "thought", signature: `signed-${id}`, summary },
    ...(pieces.length > 0 ? [output] : []),
    ...calls.map(({ name, args }, at) => ({
      type: "function_call",
      id: `${id}-${at}`,
      name,
      arguments: args,
    })),
  ];
  const done = calls.length > 0 ? "requires_action" : "completed";
  const usage = { total_input_tokens: 10, total_output_tokens: 5, total_tokens: 15 };
  const cut = { MAX_TOKENS: "incomplete", CONTINUATION: "requires_continuation" }[finish];
  return { id, status: cut ?? done, usage, steps, ...(token && { continuation_token: token }) };
}

export function interactionEvents(reply, id = "v1_first") {
  const { steps, ...interaction } = interactionOf(reply, id);
  const events = steps.flatMap(({ signature, summary = [], content, arguments: args, ...step }, index) => {
    const json = JSON.stringify(args);
    const annotations = content?.[0].annotations;
    const deltas = [
      ...summary.map((item) => ({ type: "thought_summary", content: item })),
      signature && { type: "thought_signature", signature },
      ...(content ? normalized(reply).pieces.map((text) => ({ type: "text", text })) : []),
      annotations && { type: "text_annotation_delta", annotations },
      ...(args
        ? [json.slice(0, 5), json.slice(5)].map((text) => ({ type: "arguments_delta", arguments: text }))
        : []),
    ];
    return [
      { event_type: "step.start", index, step: args ? { ...step, arguments: {} } : step },
      ...deltas.filter(Boolean).map((delta) => ({ event_type: "step.delta", index, delta })),
      { event_type: "step.stop", index },
    ];
  });
  return [
    { event_type: "interaction.created", interaction: { id, status: "in_progress" } },
    ...events,
    { event_type: "interaction.completed", interaction },
  ];
}

function generateParts(reply) {
  const { pieces, thought, calls } = normalized(reply);
  return [
    ...(thought ? [{ text: thought, thought: true }] : []),
    ...pieces.map((text) => ({ text })),
    ...calls.map((functionCall, at) => ({ functionCall, ...(at === 0 && { thoughtSignature: "signed" }) })),
  ];
}

function lastChunk(reply, parts) {
  const { finish = "STOP", token } = normalized(reply);
  return {
    candidates: [{ content: { role: "model", parts }, finishReason: finish, continuationToken: token }],
    usageMetadata: { promptTokenCount: 10, candidatesTokenCount: 5, totalTokenCount: 15 },
    responseId: "response-1",
  };
}

export function generateEvents(reply) {
  const chunks = generateParts(reply).map((part) => ({
    candidates: [{ content: { role: "model", parts: [part] } }],
  }));
  return [...chunks, lastChunk(reply, [{ text: "" }])];
}

export const EVENTS = { interactions: interactionEvents, generate: generateEvents };

/**
 * A stream that stays open until `drop()` breaks its connection. Bun's fetch discards a body whose
 * connection broke before its headers were handed over, so a test drops only once it has seen the text.
 */
export function droppable(content, options = {}) {
  const sent = Promise.withResolvers();
  return {
    async handler(request, response) {
      await sse(content, { ...options, after: "hang" })(request, response);
      sent.resolve(response);
    },
    drop: async () => (await sent.promise).socket?.end(),
  };
}

/** Why Google would refuse the parts of an interaction that do not depend on what came before it. */
function requestRefusal({ json, location = "global" }, input) {
  const { tools = [], background, store } = json;
  const types = tools.map(({ type }) => type);
  const windows = input.flatMap(({ content = [] }) => content).flatMap(({ processing }) => processing ?? []);
  const offsets = windows.flatMap((window) => [window.start_offset ?? [], window.end_offset ?? []].flat());
  if (!/^(global|us|eu)$/.test(location)) return `Unsupported location: ${location}`;
  if (background && store === false) return "background needs store";
  if (types.includes("file_search") && /google_search|url_context/.test(types))
    return "tools cannot be mixed";
  return offsets.every((offset) => /^\d+(\.\d+)?s$/.test(offset))
    ? undefined
    : "Invalid input at 'processing'.";
}

function interactionRefusal(request, stored) {
  const { previous_interaction_id: previous, store, continuation_token: token } = request.json;
  const input = [request.json.input ?? []].flat();
  const invalid = (message) => [400, "invalid_request", message];
  const refusal = requestRefusal(request, input);
  if (refusal) return invalid(refusal);
  if (previous && !stored.has(previous)) return [404, "not_found", "Requested entity was not found."];
  if (previous && store === false) return invalid("store=false cannot be chained");
  const { status, continuation_token: issued } = stored.get(previous) ?? {};
  if (token && store !== false) {
    return token === issued && input.length === 0
      ? undefined
      : invalid("The token is not of that interaction.");
  }
  if (input.length === 0) return invalid("Missing input.");
  if (/^(incomplete|requires_continuation|in_progress)$/.test(status)) {
    return invalid(`The previous interaction has the status ${status}.`);
  }
  const steps = [...(stored.get(previous)?.steps ?? []), ...input];
  const asked = steps.filter(({ type }) => type === "function_call").map(({ id }) => id);
  const answered = input.filter(({ type }) => type === "function_result").map(({ call_id }) => call_id);
  return String(asked) === String(answered)
    ? undefined
    : [400, "invalid_request", "calls and results differ"];
}

function generateRefusal({ contents, cachedContent, systemInstruction, tools, toolConfig }) {
  if (cachedContent && (systemInstruction || tools || toolConfig))
    return "CachedContent can not be used with these";
  const named = (content, key) => String((content?.parts ?? []).flatMap((part) => part[key]?.name ?? []));
  for (const [index, content] of contents.entries()) {
    if (JSON.stringify(content).includes('"video/mov"')) return "Unsupported MIME type: video/mov";
    if (content.parts.length === 0) return "contents.parts must not be empty.";
    if (named(content, "functionCall") !== named(contents[index + 1], "functionResponse")) {
      return "The number of function response parts must equal the number of function call parts.";
    }
  }
  return undefined;
}

/** The Files API's resumable upload, which checks offsets and lengths as Google does. */
function serveFiles(fake) {
  const files = new Map();
  const uploads = [];
  const finish = (upload, name) => {
    const { displayName, mimeType, bytes } = upload;
    const expirationTime = new Date(Date.now() + 48 * 3600_000).toISOString();
    const state = mimeType.startsWith("video/") ? "PROCESSING" : "ACTIVE";
    upload.sha256 = createHash("sha256").update(bytes).digest("hex");
    upload.file = { name, uri: `${fake.url}/v1beta/${name}`, displayName, mimeType, state, expirationTime };
    files.set(name, { ...upload.file, sizeBytes: String(bytes.length), state: "ACTIVE" });
  };
  fake.on("POST upload/files", ({ headers, query, json, bytes }, response) => {
    const command = headers["x-goog-upload-command"];
    if (command === "start") {
      const [size, mimeType] = ["length", "type"].map(
        (name) => headers[`x-goog-upload-header-content-${name}`],
      );
      const id = uploads.push({ ...json.file, size: Number(size), mimeType, bytes: Buffer.alloc(0) });
      return replyJson(response, {}, 200, {
        "x-goog-upload-url": `${fake.url}/upload/v1beta/files?upload_id=${id}`,
      });
    }
    const upload = uploads[query.upload_id - 1];
    if (command !== "query") {
      const last = command.includes("finalize");
      const total = upload.bytes.length + bytes.length;
      const fits = last ? total === upload.size : bytes.length % (8 * 1024 * 1024) === 0;
      if (Number(headers["x-goog-upload-offset"]) !== upload.bytes.length || !fits) {
        return replyError(response, 400, "INVALID_ARGUMENT", "Wrong offset or length.");
      }
      upload.bytes = Buffer.concat([upload.bytes, bytes]);
      if (last) finish(upload, `files/up${query.upload_id}`);
      if (fake.losesUploadReplies) return response.socket.destroy();
    }
    return replyJson(response, { file: upload.file }, 200, {
      "x-goog-upload-status": upload.file ? "final" : "active",
      "x-goog-upload-size-received": upload.bytes.length,
    });
  });
  const onFile = (act) => (request, response) => {
    if (files.has(request.path)) return act(request.path);
    const message = `You do not have permission to access the File ${request.params.id} or it may not exist.`;
    return replyError(response, 403, "PERMISSION_DENIED", message);
  };
  fake.on(
    "GET files/{id}",
    onFile((name) => files.get(name)),
  );
  fake.on(
    "DELETE files/{id}",
    onFile((name) => files.delete(name) && {}),
  );
  fake.on("GET files", () => (files.size > 0 ? { files: [...files.values()] } : {}));
  return { files, uploads };
}

/**
 * A sandbox with a model that gives `replies` in turn on either API, streamed or whole, and repeats the
 * last. A reply may also be a handler. `asked()` lists the bodies that the model was sent.
 */
export async function textSandbox(replies = ["Hello."], options = {}) {
  const { fake, box } = await geminiSandbox("gen-text", options);
  const stored = new Map();
  const inputs = new Map();
  let served = 0;
  const next = () => replies[Math.min(served++, replies.length - 1)];
  fake.on(ROUTES.interactions, (request, response) => {
    const [status, code, message] = interactionRefusal(request, stored) ?? [];
    if (status) return replyJson(response, { error: { code, message } }, status);
    const reply = next();
    if (typeof reply === "function") return reply(request, response);
    const id = `v1_${served}`;
    const { store, model, input, previous_interaction_id, background } = request.json;
    if (store !== false) stored.set(id, { ...interactionOf(reply, id), model, previous_interaction_id });
    inputs.set(id, input);
    if (background) return { id, status: "in_progress" };
    return request.json.stream
      ? sse(interactionEvents(reply, id))(request, response)
      : interactionOf(reply, id);
  });
  fake.on(ROUTES.generate, (request, response) => {
    const refusal = generateRefusal(request.json);
    if (refusal) return replyError(response, 400, "INVALID_ARGUMENT", refusal);
    const reply = next();
    if (typeof reply === "function") return reply(request, response);
    return request.query.alt === "sse"
      ? sse(generateEvents(reply))(request, response)
      : lastChunk(reply, generateParts(reply));
  });
  const onStored = (act) => (request, response) =>
    stored.has(request.params.id)
      ? act(request.params.id, request)
      : replyJson(
          response,
          { error: { code: "not_found", message: "Requested entity was not found." } },
          404,
        );
  fake.on(
    "GET interactions/{id}",
    onStored((id, { query }) => ({ ...stored.get(id), input: query.include_input && inputs.get(id) })),
  );
  fake.on(
    "DELETE interactions/{id}",
    onStored((id) => stored.delete(id) && {}),
  );
  const asked = () =>
    fake.requests.filter(({ path }) => /^interactions$|enerateContent$/.test(path)).map(({ json }) => json);
  return { fake, box, stored, asked, ...serveFiles(fake) };
}
