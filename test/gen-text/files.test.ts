import { createHash, randomBytes } from "node:crypto";
import { symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { LocalFiles } from "../../src/gemini/shared/attachments/local-files.ts";
import { testRuntime } from "../support/gemini/runtime.ts";
import { PDF, PNG, textSandbox } from "./service.ts";

const MIB = 1024 * 1024;
const WAV = Buffer.from("RIFF$\0\0\0WAVEfmt \x10\0\0\0\x01\0\x01\0", "latin1");
const MP4 = Buffer.from("\0\0\0\x18ftypmp42\0\0\0\0mp42isom", "latin1");
const ZIP = Buffer.from(`PK\x03\x04${"\0".repeat(60)}`, "latin1");
const video = (bytes) => Buffer.concat([MP4, randomBytes(bytes)]);
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
const fileFlags = (sources) => sources.flatMap((source) => ["--file", source]);

describe("--file", () => {
  /** The names under which files reach the model. */
  async function sent({ box, asked }, sources, options = {}) {
    await box.ok(["ask", "Hi", ...fileFlags(sources)], options);
    return asked()
      .at(-1)
      .input[0].content.flatMap(({ text }) => text?.match(/^<file name="(.*?)"/)?.[1] ?? []);
  }

  it("types each file by its content, whatever its name", async () => {
    const { box, asked } = await textSandbox();
    const contents = { "a.txt": PNG, b: PDF, "c.png": WAV, "d.ts": MP4, "e.bmp": "BMW sales rose." };
    for (const [name, content] of Object.entries(contents)) box.write(name, content);
    await box.ok(["ask", "Hi", ...fileFlags(Object.keys(contents))]);
    const { content } = asked()[0].input[0];
    expect(content.filter(({ type }) => type !== "text")).toEqual([
      { type: "image", mime_type: "image/png", data: PNG.toString("base64") },
      { type: "document", mime_type: "application/pdf", data: btoa(PDF) },
      { type: "audio", mime_type: "audio/wav", data: WAV.toString("base64") },
      { type: "video", mime_type: "video/mp4", data: MP4.toString("base64") },
    ]);
    expect(content.slice(-2).map(({ text }) => text)).toEqual([
      '<file name="e.bmp">\nBMW sales rose.\n</file>',
      "Hi",
    ]);
  });

  it("takes UTF-16 text, and a medium on stdin", async () => {
    const { box, asked } = await textSandbox();
    box.write("notes.txt", Buffer.from("\ufeffGrüße", "utf16le"));
    await box.ok(["ask", "Hi", "--api", "generate", ...fileFlags(["notes.txt", "-"])], { stdin: PNG });
    expect(asked()[0].contents[0].parts).toMatchObject([
      { text: '<file name="notes.txt">\nGrüße\n</file>' },
      { text: '<file name="standard input"/>' },
      { inlineData: { mimeType: "image/png", data: PNG.toString("base64") } },
      { text: "Hi" },
    ]);
  });

  it("walks folders and globs by git's rules, without hidden files or links", async () => {
    const world = await textSandbox();
    const { box } = world;
    for (const name of "a.ts .env debug.log dist/x.ts src/b.ts src/keep.log src/gen/c.ts src/d.log src/[id].md".split(
      " ",
    )) {
      box.write(name, "x");
    }
    box.write(".git/HEAD", "x");
    box.write(".gitignore", "*.log\r\ndist/\r\n");
    box.write("src/.gitignore", "!keep.log\n/gen\n");
    symlinkSync(join(box.cwd, ".env"), join(box.cwd, "src/link.ts"));
    expect(await sent(world, ["."])).toEqual(["a.ts", "src/[id].md", "src/b.ts", "src/keep.log"]);
    expect(await sent(world, ["**/*.ts", "a.ts"])).toEqual(["a.ts", "src/b.ts"]);
    expect(await sent(world, ["*.{log,md}"], { cwd: join(box.cwd, "src") })).toEqual(["[id].md", "keep.log"]);
    expect(await sent(world, ["dist", "debug.log", "src/[id].md"])).toEqual([
      "dist/x.ts",
      "debug.log",
      "src/[id].md",
    ]);
  });

  it("says which files of a folder it left out", async () => {
    const { box } = await textSandbox();
    box.write("kit/a.txt", "x");
    box.write("kit/b.zip", ZIP);
    expect((await box.ok(["ask", "Hi", "--file", "kit"])).notices).toEqual([
      expect.stringContaining("kit/b.zip"),
    ]);
  });

  it("points to URIs without fetching them", async () => {
    const { box, asked } = await textSandbox();
    const uris = ["gs://bucket/a.PDF", "https://youtu.be/abc", "https://a.example/cat.jpg?size=2"];
    await box.ok(["ask", "Hi", ...fileFlags(uris)]);
    await box.ok([
      "ask",
      "Hi",
      "--api",
      "generate",
      "--file",
      "https://a.example/42",
      "--mime-type",
      "audio/mp3",
    ]);
    expect(asked()[0].input[0].content.filter(({ uri }) => uri)).toMatchObject([
      { type: "document", mime_type: "application/pdf", uri: uris[0] },
      { type: "video", uri: uris[1] },
      { type: "image", mime_type: "image/jpeg", uri: uris[2] },
    ]);
    expect(asked()[1].contents[0].parts[0]).toEqual({
      fileData: { mimeType: "audio/mp3", fileUri: "https://a.example/42" },
    });
  });

  it.each([
    ["missing.txt", /no such file/],
    ["*.rs", /holds no file/],
    ["empty.txt", /is empty/],
    ["a.zip", /application\/zip/],
    ["latin.txt", /latin.txt: line 2 is not valid UTF-8/],
    ["huge.mp4", /limit of 2 GiB/],
    ["https://a.example/page", /does not tell its type/],
  ])("refuses %s before anything is uploaded", async (source, message) => {
    const { box, fake } = await textSandbox();
    box.write("empty.txt", "");
    box.write("a.zip", ZIP);
    box.write("latin.txt", Buffer.from("ok\nGrüße", "latin1"));
    truncateSync(box.write("large.mp4", MP4), 9 * MIB);
    truncateSync(box.write("huge.mp4", MP4), 3000 * MIB);
    const result = await box.run(["ask", "Hi", ...fileFlags(["large.mp4", source])]);
    expect(result).toMatchObject({ code: 2, error: { message: expect.stringMatching(message) } });
    expect(fake.requests).toEqual([]);
  });
});

describe("a large file", () => {
  it("is uploaded once, under any name, and again only when Google has lost it", async () => {
    const { box, asked, uploads, files, fake } = await textSandbox();
    const bytes = video(9 * MIB);
    box.write("talk.mp4", bytes);
    box.write("copy.mp4", bytes);
    for (const name of ["talk.mp4", "copy.mp4"]) await box.ok(["ask", "Hi", "--file", name]);
    expect(uploads.map((upload) => upload.sha256)).toEqual([sha256(bytes)]);
    const part = { type: "video", mime_type: "video/mp4", uri: uploads[0].file.uri };
    expect(asked().map(({ input }) => input[0].content[0])).toEqual([part, part]);
    // The upload's reply says PROCESSING, so the file is looked at before it is used.
    expect(fake.requests.slice(3, 5).map(({ path }) => path)).toEqual(["files/up1", "interactions"]);

    files.clear();
    await box.ok(["ask", "Hi", "--file", "talk.mp4"]);
    expect(uploads).toHaveLength(2);
  });

  it("resumes where the reply to a piece is lost, and sends no byte twice", async () => {
    const { box, fake, uploads } = await textSandbox();
    const bytes = video(9 * MIB);
    box.write("talk.mp4", bytes);
    fake.losesUploadReplies = true;
    await box.ok(["files", "upload", "talk.mp4"]);
    expect(uploads.map((upload) => upload.sha256)).toEqual([sha256(bytes)]);
    const pieces = fake.requests.filter(({ query }) => query.upload_id);
    expect(pieces.reduce((sum, piece) => sum + piece.bytes.length, 0)).toBe(bytes.length);
  });

  it("is the largest of several that together would not fit in a request", async () => {
    const { box, uploads } = await textSandbox();
    for (const [name, size] of [
      ["a", 5],
      ["b", 6],
      ["c", 4],
    ])
      box.write(`clips/${name}`, video(size * MIB));
    await box.ok(["ask", "Hi", "--file", "clips"]);
    expect(uploads.map(({ displayName }) => displayName)).toEqual(["b"]);
  });

  it("is not uploaded in a dry run, in read-only mode, or on Vertex AI", async () => {
    const { box, fake } = await textSandbox();
    truncateSync(box.write("talk.mp4", MP4), 15 * MIB);
    const ask = ["ask", "Hi", "--file", "talk.mp4"];
    expect((await box.ok([...ask, "--dry-run"])).record.url).toMatch(/interactions$/);
    expect((await box.run(ask, { env: { QUIVER_READ_ONLY: "1" } })).code).toBe(9);
    expect((await box.run(ask, { env: fake.vertexEnv })).error.hint).toContain("gs://");
    expect(fake.requests).toEqual([]);
  });

  it("is reported where Google cannot process it", async () => {
    const { box, fake } = await textSandbox();
    box.write("talk.mp4", MP4);
    fake.on("GET files/{id}", { name: "files/up1", state: "FAILED", error: { message: "bad codec" } });
    const { error } = await box.run(["files", "upload", "talk.mp4"]);
    expect(error).toMatchObject({ code: "FILE_FAILED", message: expect.stringContaining("bad codec") });
  });
});

describe("files", () => {
  it("uploads, lists, uses and deletes a file", async () => {
    const { box, asked, uploads } = await textSandbox();
    box.write("letter.pdf", PDF);
    const { id: file, reused } = (await box.ok(["files", "upload", "letter.pdf"])).record;
    expect([reused, (await box.ok(["files", "upload", "letter.pdf"])).record.reused]).toEqual([false, true]);
    expect((await box.ok(["files", "list"])).record).toMatchObject({
      id: file,
      name: "letter.pdf",
      bytes: PDF.length,
    });
    await box.ok(["ask", "Hi", "--file", file]);
    expect(asked()[0].input[0].content[0]).toEqual({
      type: "document",
      mime_type: "application/pdf",
      uri: uploads[0].file.uri,
    });
    await box.ok(["files", "delete", file]);
    expect((await box.ok(["files", "list"])).records).toEqual([]);
    expect((await box.run(["files", "delete", file])).code).toBe(4);
    expect((await box.run(["ask", "Hi", "--file", file])).code).toBe(4);
  });
});

it("leaves UTF-8 text on disk until it is sent, so that a folder of logs does not fill memory", async () => {
  const runtime = testRuntime();
  const path = join(runtime.settings.home, "app.log");
  writeFileSync(path, "old");
  const [file] = await new LocalFiles(runtime).open(path);
  writeFileSync(path, "new");
  expect(file.read(0, 3).toString()).toBe("new");
});
