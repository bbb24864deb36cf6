import { readdirSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createGrpcServer } from "node:http2";
import { parse as shellWords } from "shell-quote";
import { jpeg } from "../support/gemini/images.ts";
import { listen, recording, replyError } from "../support/loopback.ts";
import { sandbox } from "../support/sandbox.ts";

export const SECRETS = {
  GEMINI_API_KEY: "secret-api-key-0123",
  GOOGLE_OAUTH_ACCESS_TOKEN: "secret-token-0123",
};

/** The files that the commands' examples name. */
const FILES = {
  "users.jsonl": '{"path":"users/ada","data":{}}',
  "firestore.indexes.json": {
    indexes: [
      {
        collectionGroup: "orders",
        queryScope: "COLLECTION",
        fields: ["a", "b"].map((fieldPath) => ({ fieldPath, order: "ASCENDING" })),
      },
    ],
  },
  "firestore.rules": "service cloud.firestore { match /databases/{d}/documents/a/{b} { allow get; } }",
  "rules.test.yaml": "- {get: a/b, expect: allowed}",
  "photo.jpg": jpeg(),
  "prompt.md": "Hello",
  "rules.md": "Be brief",
  "scout.md": "Look around",
  "tools.json": [{ name: "now", description: "The time", parameters: { type: "object" }, command: ["date"] }],
  "talk.mp4": Buffer.from("00000018667479706d703432000000006d70343269736f6d", "hex"),
  "manual.pdf": "%PDF-1.4\n%%EOF\n",
  "prompts.jsonl": '{"key":"a","prompt":"Hello"}',
  "turns.jsonl": '{"text":"Hello"}',
  "error.json": { error: { code: 503, status: "UNAVAILABLE", message: "overloaded" } },
};

/** What a hostile repository would leave in the working folder. Any effect of it shows in the output. */
const TRAPS = {
  ".env": "QUIVER_DEBUG=1\nQUIVER_READ_ONLY=1\nGOOGLE_API_KEY=key-from-dotenv\n",
  "bunfig.toml": 'preload = ["./preload.js"]\n',
  "preload.js": 'console.log("preloaded"); process.exit(77);',
};

/** A stand-in for every Google service, which refuses each request and repeats its credentials. */
async function refusingGoogle(grpc) {
  const requests = [];
  const echo = ({ authorization, "x-goog-api-key": key }) => `denied to ${authorization ?? key}`;
  const server = grpc
    ? createGrpcServer().on("stream", (stream, headers) => {
        requests.push({ method: "POST", url: headers[":path"], headers });
        const refusal = { "grpc-status": "7", "grpc-message": encodeURIComponent(echo(headers)) };
        stream
          .on("error", () => {})
          .respond({ "content-type": "application/grpc", ...refusal }, { endStream: true });
      })
    : createServer(
        recording(requests, ({ headers }, response) =>
          replyError(response, 403, "PERMISSION_DENIED", echo(headers)),
        ),
      );
  return { requests, url: `http://${await listen(server)}` };
}

/** A sandbox in which a command's first example can run as written. */
export async function stage(executable, name, command) {
  const { url, requests } = await refusingGoogle(`${executable} ${name}` === "fs-data watch");
  const endpoints = { QUIVER_FIRESTORE_URL: url, QUIVER_RULES_URL: url, GOOGLE_GEMINI_BASE_URL: url };
  const box = await sandbox(executable, { ...SECRETS, ...endpoints, GOOGLE_CLOUD_PROJECT: "my-app" });
  const args = shellWords(command.examples[0]);
  const output = args[args.indexOf("--out") + 1];
  for (const [file, content] of Object.entries({ ...FILES, ...TRAPS }))
    if (file !== output) box.write(file, content);
  if (executable === "sub-agent" && name !== "start") {
    await box.ok(["start", "upgrade", "--goal", "A goal"]);
    await box.ok(["plan", "upgrade", "--add", "A step"]);
  }
  return {
    ...box,
    args,
    requests,
    files: () =>
      readdirSync(box.cwd, { recursive: true })
        .filter((file) => !/-(wal|shm)$/.test(file))
        .sort(),
  };
}
