import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { WORK } from "../../../src/build/compile.ts";
import { findOnPath } from "../../../src/firestore/emulator/local-firestore.ts";
import type { Bench, CommandLine, Figure } from "../bench.ts";
import { distantServer, listenOnLoopback } from "../distant-server.ts";
import { benchFirestore, sdkScript } from "../firestore.ts";

const ROUND_TRIP_MS = 30;
/** The one token for which an emulator passes over security rules, as Google does for a real one. */
const TOKEN = "owner";
const PATH = "users/ada";
/** Where Debian's golang-google-cloud-dev puts the client. */
const DEBIAN_GOPATH = "/usr/share/gocode";

/** Builds the Go program from sources that are already on this machine. Returns it, or why there is none. */
function goProgram(bench: Bench): CommandLine | string {
  const go = findOnPath("go");
  if (!go) return "Go is not installed";
  const [program, source] = [join(bench.folder, "go-get"), join(import.meta.dirname, "..", "sdk", "get.go")];
  const env = {
    ...bench.env,
    GO111MODULE: "off",
    GOPATH: [process.env.GOPATH ?? [], DEBIAN_GOPATH].flat().join(delimiter),
    GOCACHE: join(WORK, "go-cache"),
    CGO_ENABLED: "0",
  };
  const { status, stderr } = spawnSync(go, ["build", "-o", program, source], { env, encoding: "utf8" });
  if (status === 0) return [program];
  if (stderr.includes("cannot find package")) return "cloud.google.com/go/firestore is not in GOPATH";
  throw new Error(`${source} did not compile:\n${stderr}`);
}

/** Signs in as after `gcloud auth application-default login`. The token server is gone before any timing. */
async function cacheToken(bench: Bench, command: CommandLine): Promise<void> {
  const server = createServer((_, response) => {
    response.setHeader("content-type", "application/json");
    response.end(JSON.stringify({ access_token: TOKEN, expires_in: 3600 }));
  });
  const user = {
    type: "authorized_user",
    client_id: "id",
    client_secret: "secret",
    refresh_token: "refresh",
  };
  const file = join(bench.folder, "credentials.json");
  const tokenUri = `http://127.0.0.1:${await listenOnLoopback(server)}/token`;
  writeFileSync(file, JSON.stringify({ ...user, token_uri: tokenUri }));
  bench.env.GOOGLE_APPLICATION_CREDENTIALS = file;
  await bench.run(command).finally(() => server.close());
}

async function* reads(bench: Bench, fsData: string, certificate: string): AsyncGenerator<Figure> {
  const get: CommandLine = [fsData, "get", PATH];
  const { url, body } = JSON.parse((await bench.run([...get, "--dry-run"])).stdout);
  const headers = ["-H", `authorization: Bearer ${TOKEN}`, "-H", "content-type: application/json"];
  const curl: CommandLine = [
    "curl",
    "-sSf",
    "--cacert",
    certificate,
    ...headers,
    "-d",
    JSON.stringify(body),
    url,
  ];
  const sdk = sdkScript("get", PATH);
  const go = goProgram(bench);
  const quick: CommandLine[] = typeof go === "string" ? [curl, get] : [curl, get, [...go, PATH]];
  for (const command of [...quick, sdk]) {
    if (!(await bench.run(command)).stdout.includes("Ada")) throw new Error(`${command[0]} read no document`);
  }

  const [base = 0, ours = 0, inGo = Number.NaN] = await bench.compare(quick);
  const skipped = typeof go === "string" ? ` (skipped: ${go})` : "";
  yield { name: "curl", value: base, unit: " ms" };
  yield { name: "fs-data get, against curl", value: ours / base, unit: "×", atMost: 1.1 };
  yield { name: `A Go program with Google's client, against curl${skipped}`, value: inGo / base, unit: "×" };
  const [again = 0, script = 0] = await bench.compare([curl, sdk], 10);
  yield { name: "A Node script with the SDK, against curl", value: script / again, unit: "×" };
}

async function* writes(bench: Bench, fsData: string): AsyncGenerator<Figure> {
  const set = (age: number): CommandLine => [fsData, "set", PATH, "--data", `{"name":"Ada","age":${age}}`];
  const update = (age: string): CommandLine => [fsData, "update", PATH, "--data", `{"age":${age}}`];
  // In this order every write changes the document, and every delete finds one.
  const [bareSet = 0, bareDelete = 0, , replaced = 0, updated = 0, incremented = 0, deleted = 0] =
    await bench.compare(
      [
        [...set(1), "--no-undo"],
        [fsData, "delete", PATH, "--no-undo"],
        [...set(2), "--no-undo"],
        set(3),
        update("4"),
        update('{"$increment":1}'),
        [fsData, "delete", PATH],
      ],
      40,
    );
  const withUndo = (name: string, value: number) => ({ name, value, unit: "×", atMost: 1.35 });
  yield { name: "fs-data set --no-undo", value: bareSet, unit: " ms" };
  yield withUndo("set with undo, against that", replaced / bareSet);
  yield withUndo("update with undo, against that", updated / bareSet);
  yield { name: "update of an increment with undo, against that", value: incremented / bareSet, unit: "×" };
  yield withUndo("delete with undo, against that", deleted / bareSet);
  yield withUndo("delete with undo, against delete --no-undo", deleted / bareDelete);
}

/** Whole processes as a user runs them: over TLS, a round trip away, with a token in the cache. */
export default async function* (bench: Bench): AsyncGenerator<Figure> {
  const fsData = bench.executable("fs-data");
  const firestore = await benchFirestore(bench);
  const server = await distantServer(firestore.host, ROUND_TRIP_MS);
  try {
    const certificate = join(bench.folder, "certificate.pem");
    writeFileSync(certificate, server.certificate);
    Object.assign(bench.env, {
      FIRESTORE_EMULATOR_HOST: undefined,
      QUIVER_FIRESTORE_URL: `https://${server.host}`,
      NODE_EXTRA_CA_CERTS: certificate,
      BENCH_TLS_HOST: server.host,
      BENCH_CERTIFICATE: certificate,
      BENCH_TOKEN: TOKEN,
    });
    await cacheToken(bench, [fsData, "set", PATH, "--data", '{"name":"Ada","age":36,"tags":["a","b"]}']);
    yield* reads(bench, fsData, certificate);
    yield* writes(bench, fsData);
  } finally {
    server.stop();
    await firestore.stop();
  }
}
