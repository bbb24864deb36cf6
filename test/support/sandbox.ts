import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { compile, executablePath } from "../../src/build/compile.ts";
import { selectSkills } from "../../src/build/skills.ts";
import { listen } from "./loopback.ts";

const checked = new Set();

/** The path of a built executable, compiled first if its sources have changed. */
export function executable(name) {
  if (!checked.has(name)) compile(selectSkills([name])[0]);
  checked.add(name);
  return executablePath({ executable: name });
}

function jsonLines(text) {
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

function outcome(code, signal, bytes, stderr) {
  const stdout = bytes.toString();
  return {
    code,
    signal,
    bytes,
    stdout,
    stderr,
    get records() {
      return jsonLines(stdout);
    },
    get record() {
      expect(this.records, stderr).toHaveLength(1);
      return this.records[0];
    },
    get error() {
      return jsonLines(stderr).find((line) => line.error)?.error;
    },
    get notices() {
      return jsonLines(stderr).flatMap((line) => line.notice ?? []);
    },
  };
}

/** A proxy that refuses everything. Whatever would leave loopback comes here instead, and fails the test. */
async function tripwire() {
  const attempts = [];
  const server = createServer((request, response) => {
    attempts.push(request.url);
    response.writeHead(403).end();
  }).on("connect", (request, socket) => {
    attempts.push(request.url);
    socket.on("error", () => {}).end("HTTP/1.1 403 Forbidden\r\n\r\n");
  });
  onTestFinished(() => expect(attempts, "requests that tried to leave loopback").toEqual([]));
  return `http://${await listen(server)}`;
}

/**
 * A temporary HOME and working folder for the current test, with an empty PATH and no route past
 * loopback. `run`, `ok` and `start` call the built executable `name`.
 */
export async function sandbox(name, extraEnv = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "quiver-test-")));
  const [home, cwd] = ["home", "work"].map((folder) => join(root, folder));
  for (const folder of [home, cwd]) mkdirSync(folder);
  const proxy = await tripwire();
  const env = {
    HOME: home,
    PATH: "",
    METADATA_SERVER_DETECTION: "none",
    HTTP_PROXY: proxy,
    HTTPS_PROXY: proxy,
    NO_PROXY: "127.0.0.1,localhost",
    ...extraEnv,
  };
  const children = [];
  onTestFinished(() => {
    for (const child of children) child.kill("SIGKILL");
    rmSync(root, { recursive: true, force: true, maxRetries: 5 });
  });

  /** Starts any program here. Its stdin stays open, as under an agent, unless `stdin` is given. */
  function launch(file, args, options = {}) {
    const child = spawn(file, args, { cwd: options.cwd ?? cwd, env: { ...env, ...options.env } });
    children.push(child);
    const [stdout, stderr] = [[], []];
    child.stdout.on("data", (chunk) => stdout.push(chunk));
    child.stderr.on("data", (chunk) => stderr.push(chunk));
    child.stdin.on("error", () => {});
    if (options.stdin !== undefined) child.stdin.end(options.stdin);
    const soFar = (code, signal) =>
      outcome(code, signal, Buffer.concat(stdout), Buffer.concat(stderr).toString());
    return { child, soFar, done: once(child, "close").then(([code, signal]) => soFar(code, signal)) };
  }

  const start = (args, options = {}) => launch(executable(options.executable ?? name), args, options);
  const run = (args, options) => start(args, options).done;

  function write(path, content) {
    const file = join(cwd, path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(
      file,
      typeof content === "string" || ArrayBuffer.isView(content) ? content : JSON.stringify(content),
    );
    return file;
  }

  return {
    home,
    cwd,
    env,
    stateDir: join(home, ".local", "state", "quiver"),
    launch,
    start,
    run,
    /** Runs a command that must succeed. */
    async ok(args, options) {
      const result = await run(args, options);
      expect(result.code, `${args.join(" ").slice(0, 300)}\n${result.stderr}`).toBe(0);
      return result;
    },
    /** Writes text, bytes or JSON under the working folder, and returns the absolute path. */
    write,
    writeConfig: (config) => write("../home/.config/quiver/config.json", config),
    read: (path, encoding = "utf8") => readFileSync(join(cwd, path), encoding),
    exists: (path) => existsSync(join(cwd, path)),
  };
}

/** Waits for something that another process brings about. */
export async function until(condition) {
  await expect.poll(condition, { timeout: 120_000, interval: 20 }).toBeTruthy();
}
