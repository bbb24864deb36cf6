import { createServer } from "node:http";
import { setImmediate as nextTurn } from "node:timers/promises";
import { listen, recording, replyError, replyJson } from "../loopback.ts";
import { sandbox } from "../sandbox.ts";

export const API_KEY = "test-key-0123456789abcdef";
export const ACCESS_TOKEN = "test-token-0123456789abcdef";
export const PROJECT = "demo-project";

const VERTEX_PATH = /^\/v1beta1\/(?:projects\/([^/]+)\/locations\/([^/]+)\/)?(?:publishers\/google\/)?(.*)$/;
const GEMINI_PATH = /^\/((?:upload|download)\/)?v1beta\/(.*)$/;

/** Sorts a request by backend. `path` is the same on both: `models/M:generateContent`, `upload/files`. */
function locate(url) {
  const { pathname, searchParams } = new URL(url, "http://fake");
  const query = Object.fromEntries(searchParams);
  const vertex = pathname.match(VERTEX_PATH);
  if (vertex) return { backend: "vertex", project: vertex[1], location: vertex[2], path: vertex[3], query };
  const gemini = pathname.match(GEMINI_PATH);
  return gemini ? { backend: "gemini", path: (gemini[1] ?? "") + gemini[2], query } : { query };
}

/** Google's refusal of these credentials, as arguments for `replyError`, or undefined where they are good. */
export function refusal(
  { backend, project, headers, query = {} },
  { keys = [API_KEY], tokens = [ACCESS_TOKEN] } = {},
) {
  const key = headers["x-goog-api-key"] ?? query.key;
  if (backend === "vertex" && (project || !key)) {
    const signed = !key && tokens.some((token) => headers.authorization === `Bearer ${token}`);
    return signed ? undefined : [401, "UNAUTHENTICATED", "Request had invalid authentication credentials."];
  }
  if (!key) return [403, "PERMISSION_DENIED", "Method doesn't allow unregistered callers."];
  if (keys.includes(key)) return undefined;
  const info = { "@type": "type.googleapis.com/google.rpc.ErrorInfo", reason: "API_KEY_INVALID" };
  return [400, "INVALID_ARGUMENT", "API key not valid. Please pass a valid API key.", [info]];
}

/**
 * Both Gemini backends on one loopback port, for the current test. It checks the API version and the
 * credentials, and answers 404 to whatever has no route.
 */
export async function fakeGemini() {
  const routes = [];
  const requests = [];
  const accepted = { keys: [API_KEY], tokens: [ACCESS_TOKEN] };
  const server = createServer(
    recording(requests, async (request, response) => {
      Object.assign(request, locate(request.url), { time: Date.now() });
      if (request.path === undefined)
        return replyError(response, 404, "NOT_FOUND", `No such API version: ${request.url}`);
      // An upload's own URL is its credential.
      const refused = request.query.upload_id ? undefined : refusal(request, accepted);
      if (refused) return replyError(response, ...refused);
      const route = routes.findLast(
        ({ method, pattern }) => method === request.method && pattern.test(request.path),
      );
      if (!route)
        return replyError(response, 404, "NOT_FOUND", `No route for ${request.method} ${request.url}`);
      request.params = { ...request.path.match(route.pattern).groups };
      const handler = route.handlers.length > 1 ? route.handlers.shift() : route.handlers[0];
      const result = typeof handler === "function" ? await handler(request, response) : handler;
      if (result?.constructor === Object && !response.headersSent) replyJson(response, result);
    }),
  );
  const url = `http://${await listen(server)}`;
  const shared = { GOOGLE_GEMINI_BASE_URL: url, GOOGLE_VERTEX_BASE_URL: url, QUIVER_GEMINI_BACKOFF: "10ms" };
  return {
    url,
    server,
    requests,
    accepted,
    env: { ...shared, GEMINI_API_KEY: API_KEY },
    vertexEnv: {
      ...shared,
      GOOGLE_GENAI_USE_VERTEXAI: "true",
      GOOGLE_CLOUD_PROJECT: PROJECT,
      GOOGLE_OAUTH_ACCESS_TOKEN: ACCESS_TOKEN,
    },
    /**
     * Adds a route such as "POST models/{model}:generateContent", which hides earlier ones that match.
     * Handlers take turns and the last one stays. Each is a JSON reply, or `(request, response)` that
     * returns one or writes its own.
     */
    on(route, ...handlers) {
      const [method, template] = route.split(" ");
      const pattern = new RegExp(`^${template.replace(/\{(\w+)\}/g, "(?<$1>[^/:]+)")}$`);
      routes.push({ method, pattern, handlers });
      return this;
    },
  };
}

/** A fake and a sandbox for the executable `name` that points at it. */
export async function geminiSandbox(name, { vertex = false, env = {} } = {}) {
  const fake = await fakeGemini();
  return { fake, box: await sandbox(name, { ...(vertex ? fake.vertexEnv : fake.env), ...env }) };
}

export function sseText(events) {
  const name = (event) => (event.event_type ? `event: ${event.event_type}\r\n` : "");
  return events.map((event) => `${name(event)}data: ${JSON.stringify(event)}\r\n\r\n`).join("");
}

/**
 * A handler that streams events, or raw text. `splitAt` lists byte offsets where a new packet starts.
 * `cutAt` stops after so many bytes. `after` is "end", "drop" (break the connection) or "hang".
 */
export function sse(content, { splitAt = [], cutAt = undefined, after = "end" } = {}) {
  return async (_request, response) => {
    const bytes = Buffer.from(Array.isArray(content) ? sseText(content) : content).subarray(0, cutAt);
    response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
    const ends = [...splitAt.filter((offset) => offset < bytes.length).sort((a, b) => a - b), bytes.length];
    for (const [index, end] of ends.entries()) {
      const piece = bytes.subarray(ends[index - 1] ?? 0, end);
      if (piece.length > 0) await new Promise((resolve) => response.write(piece, resolve));
      await nextTurn();
    }
    if (after === "end") response.end();
    else if (after === "drop") response.socket?.end();
  };
}

/** A handler that fails in the classic shape. */
export function failing(code, status, message = status, details = undefined) {
  return (_request, response) => replyError(response, code, status, message, details);
}

/** A handler that answers 429, naming a quota and a delay where given. */
export function rateLimited({ quotaId = undefined, limit = undefined, retryDelay = undefined } = {}) {
  const type = (name) => ({ "@type": `type.googleapis.com/google.rpc.${name}` });
  const details = [
    quotaId && { ...type("QuotaFailure"), violations: [{ quotaId, quotaValue: limit?.toString() }] },
    retryDelay && { ...type("RetryInfo"), retryDelay },
  ];
  return failing(429, "RESOURCE_EXHAUSTED", "You exceeded your current quota.", details.filter(Boolean));
}

/** A handler that reads the request and breaks the connection, which leaves the outcome unknown. */
export function dropping(_request, response) {
  response.socket.destroy();
}
