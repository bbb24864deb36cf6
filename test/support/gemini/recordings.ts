import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { parse as parseYaml } from "yaml";
import { tryParseJson } from "../../../src/base/json/json.ts";
import { outside } from "../outside.ts";
import { sse, sseText } from "./fake.ts";

const read = (name) => readFileSync(outside("gemini", name), "utf8");

/** Ruby writes `!binary` where YAML has `!!binary`. */
function readCassette(name) {
  return parseYaml(read(name).replaceAll(" !binary ", " !!binary "), { maxAliasCount: -1 });
}

function bodyText({ body, parsed_body }) {
  if (parsed_body !== undefined) return JSON.stringify(parsed_body);
  const content = body?.base64_string
    ? Buffer.from(body.base64_string, "base64")
    : (body?.string ?? body ?? "");
  if (!(content instanceof Uint8Array)) return typeof content === "string" ? content : "";
  return Buffer.from(content[0] === 0x1f && content[1] === 0x8b ? gunzipSync(content) : content).toString();
}

function exchange(text, { status = undefined, headers = {}, request = undefined } = {}) {
  const json = tryParseJson(text);
  const streamed = /^(data|event):/.test(text);
  const events = streamed
    ? [...text.matchAll(/^data: ?(\{.*)$/gm)].map(([, data]) => JSON.parse(data))
    : undefined;
  return { request, status: status ?? json?.error?.code ?? 200, headers, text, json, events };
}

/**
 * The HTTP exchanges in a recording of any format, by its path under gemini/. Each has `status`, `headers`,
 * `text`, and `json` or `events`; one from a cassette has `request: {method, url, text, json}` too.
 */
export function recorded(name) {
  if (name.endsWith(".chunks.txt")) {
    return [
      exchange(
        sseText(
          read(name)
            .split("\n")
            .filter(Boolean)
            .map((line) => JSON.parse(line)),
        ),
      ),
    ];
  }
  if (!/\.ya?ml$/.test(name)) return [exchange(read(name))];
  const cassette = readCassette(name);
  return (cassette.interactions ?? cassette.http_interactions).map(({ request, response }) => {
    const text = bodyText(request);
    const headers = Object.entries(response.headers ?? {}).map(([key, [value]]) => [
      key.toLowerCase(),
      value,
    ]);
    return exchange(bodyText(response), {
      status: response.status.code,
      headers: Object.fromEntries(headers),
      request: { method: request.method.toUpperCase(), url: request.uri, text, json: tryParseJson(text) },
    });
  });
}

/** The frames of a Live recording: `{direction: "sent" | "received", data}`. */
export function recordedFrames(name) {
  return readCassette(name).interactions;
}

/** A handler that replays an exchange, or a recording's first. Streams take the options of `sse`. */
export function replay(source, options = {}) {
  const { status, headers, text, events } = typeof source === "string" ? recorded(source)[0] : source;
  if (events) return sse(text, options);
  return (request, response) => {
    const own = Object.entries(headers)
      .filter(([name]) => name.startsWith("x-goog-upload") || name === "retry-after")
      .map(([name, value]) => [name, value.replace(/^https:\/\/[^/]+/, `http://${request.headers.host}`)]);
    response.writeHead(status, { "content-type": "application/json", ...Object.fromEntries(own) }).end(text);
  };
}
