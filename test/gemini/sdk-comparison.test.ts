import { createServer } from "node:http";
import { GoogleGenAI } from "@google/genai";
import { OAuth2Client } from "google-auth-library";
import { describe, expect, it } from "vitest";
import { WebSocketServer } from "ws";
import { textSandbox } from "../gen-text/service.ts";
import { ACCESS_TOKEN, API_KEY, PROJECT } from "../support/gemini/fake.ts";
import { listen } from "../support/loopback.ts";
import { CALLS, FILES } from "./sdk-calls.ts";

const isEmpty = (value) => JSON.stringify(value) === "{}";

/** Every way in which our requests may differ from the SDK's. Each takes it out of a request, on either side. */
const HARMLESS = {
  "the SDK sends an empty body or generationConfig"(request) {
    if (isEmpty(request.body?.generationConfig)) delete request.body.generationConfig;
    if (isEmpty(request.body)) delete request.body;
  },
  "the SDK gives a role to an instruction and to what is embedded"({ body = {} }) {
    const contents = [
      body.systemInstruction,
      body.content,
      ...(body.requests ?? []).map((each) => each.content),
    ];
    for (const content of contents) delete content?.role;
  },
  "the SDK spells out that it wants no stream"({ query }) {
    if (query.stream === "false") delete query.stream;
  },
  "we ask for the largest page"({ query }) {
    delete query.pageSize;
  },
  "we count inside a whole request, which alone takes an instruction"(request) {
    const { model: _, ...counted } = request.body?.generateContentRequest ?? {};
    if (counted.contents) request.body = counted;
  },
  "the SDK repeats an upload's type and size, which its headers hold"({ body }) {
    if (body?.file) body.file = { displayName: body.file.displayName };
  },
};

function comparable({ method, url, headers, json, text }) {
  const { pathname, searchParams } = new URL(url.replace(/^\/+/, "/"), "http://fake");
  const { key, ...query } = Object.fromEntries(searchParams);
  const signature = headers.authorization ?? headers["x-goog-api-key"] ?? key;
  const body = json ? JSON.parse(text.replaceAll(/quiver-[0-9a-f]{12}/g, "TAG")) : text || undefined;
  const upload = Object.entries(headers).filter(([name]) => name.startsWith("x-goog-upload-header"));
  const request = { method, pathname, query, signature, body, ...Object.fromEntries(upload) };
  for (const remove of Object.values(HARMLESS)) remove(request);
  return request;
}

/** A fake that also keeps the first message of a WebSocket among its requests, and then closes it. */
async function recorder(replies, vertex) {
  const storage = createServer((request, response) => {
    request
      .resume()
      .on("end", () => response.writeHead(200, { location: `http://${request.headers.host}/u` }).end());
  });
  const env = { QUIVER_STORAGE_URL: `http://${await listen(storage)}` };
  const { fake, box } = await textSandbox(replies, { vertex, env });
  new WebSocketServer({ server: fake.server }).on("connection", (socket, { url, headers }) => {
    socket.once("message", (data) => {
      fake.requests.push({ method: "GET", url, headers, json: true, text: String(data) });
      socket.close(1007, "Request contains an invalid argument.");
    });
  });
  return { fake, box };
}

function sdk(vertex, baseUrl, location = "global") {
  if (!vertex) return new GoogleGenAI({ apiKey: API_KEY, apiVersion: "v1beta", httpOptions: { baseUrl } });
  const authClient = new OAuth2Client();
  authClient.setCredentials({ access_token: ACCESS_TOKEN });
  const where = { vertexai: true, project: PROJECT, location, apiVersion: "v1beta1" };
  return new GoogleGenAI({ ...where, googleAuthOptions: { authClient }, httpOptions: { baseUrl } });
}

describe.each(["gemini", "vertex"])("on %s, the SDK sends what we do", (backend) => {
  const vertex = backend === "vertex";
  const calls = CALLS.map(([line, call, options = {}]) => [line, call, options]);

  it.each(calls.filter(([, , { only = backend }]) => only === backend))(
    "for %s",
    async (line, call, options) => {
      const [ours, theirs] = [
        await recorder(options.replies, vertex),
        await recorder(options.replies, vertex),
      ];
      for (const [path, content] of Object.entries(FILES)) ours.box.write(path, content);
      const [executable, ...args] = line.split(" ");
      const { stderr } = await ours.box.run(args, { executable });
      // Most of these have no route in the fake. It is the request that counts.
      const failure = await call(sdk(vertex, theirs.fake.url, options.location)).then(() => "", String);

      const sent = ({ fake }) => fake.requests.slice(0, options.first ? 1 : undefined).map(comparable);
      expect(sent(theirs).length, failure).toBeGreaterThan(0);
      expect(sent(ours), stderr).toEqual(sent(theirs));
    },
  );
});
