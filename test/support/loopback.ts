import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { tryParseJson } from "../../src/base/json/json.ts";

/** Listens on a free loopback port until the current test ends. Returns HOST:PORT. */
export async function listen(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}

/** A request listener that reads the body, appends the request to `requests`, and calls `handle`. */
export function recording(requests, handle) {
  return async (incoming, response) => {
    const bytes = await buffer(incoming).catch(() => undefined);
    if (!bytes) return;
    const { method, url, headers } = incoming;
    const text = bytes.toString();
    const json = headers["content-type"]?.includes("json") ? tryParseJson(text) : undefined;
    const request = { method, url, headers, bytes, text, json };
    requests.push(request);
    await handle(request, response);
  };
}

/** An HTTP server for the current test. `handle(request, response)` gets `{method, url, headers, json…}`. */
export async function serve(handle) {
  const requests = [];
  const host = await listen(createServer(recording(requests, handle)));
  return { host, url: `http://${host}`, requests };
}

export function replyJson(response, body, status = 200, headers = {}) {
  response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
}

/** A refusal in the shape that Google's APIs use. */
export function replyError(response, code, status, message = status, details = undefined) {
  replyJson(response, { error: { code, status, message, details } }, code);
}
