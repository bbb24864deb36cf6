import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { failing } from "../support/gemini/fake.ts";
import { GENERATE, imagePart, jpeg, png, replyOf } from "../support/gemini/images.ts";
import { runExample, skillExamples } from "../support/skill-page.ts";
import { MODEL, studio } from "./setup.ts";

describe("generate", () => {
  it("saves the image, and prints its record with the model's remarks and sources", async () => {
    const groundingMetadata = {
      groundingChunks: [{}, { web: { title: "Foxes", uri: "https://example.test/" } }],
    };
    const parts = [{ text: "Planning.", thought: true }, { text: "A fox." }, imagePart(png(16, 9))];
    const { fake, box } = await studio([replyOf(parts, { groundingMetadata })]);
    const result = await box.ok([
      "generate",
      "a fox",
      "--out",
      "art/fox.png",
      "--aspect",
      "16:9",
      "--size",
      "2k",
      "--search",
    ]);
    expect(result.record).toEqual({
      cost: 0.03414,
      ...{ path: "art/fox.png", mimeType: "image/png", width: 16, height: 9, model: MODEL },
      ...{ remarks: "A fox.", citations: [{ title: "Foxes", url: "https://example.test/" }] },
    });
    expect(result.stderr).toBe("");
    expect(box.read("art/fox.png", null)).toEqual(png(16, 9));
    expect(fake.requests[0].url).toBe(`/v1beta/models/${MODEL}:generateContent`);
    expect(fake.requests[0].json).toEqual({
      contents: [{ role: "user", parts: [{ text: "a fox" }] }],
      generationConfig: {
        responseModalities: ["TEXT", "IMAGE"],
        imageConfig: { aspectRatio: "16:9", imageSize: "2K" },
      },
      tools: [{ googleSearch: {} }],
    });
  });

  it("names the file after the prompt, and never takes a name twice", async () => {
    const { box, files } = await studio();
    for (const prompt of ["../Räv i snö!", "../Räv i snö!", "🦊", "word ".repeat(100)])
      await box.ok(["generate", prompt]);
    expect(files()).toEqual([
      "image.png",
      "räv-i-snö-2.png",
      "räv-i-snö.png",
      `${"word-".repeat(7)}word.png`,
    ]);
  });

  it("makes --count images, and exits 8 where one is blocked", async () => {
    const { box, files } = await studio([replyOf([], { finishReason: "IMAGE_SAFETY" }), replyOf()]);
    const partly = await box.run(["generate", "a fox", "--count", "3", "--out", "a/fox.png"]);
    expect([partly.code, partly.error.done, files("a").length]).toEqual([8, 2, 2]);
    expect(partly.records.filter(({ error }) => error?.code === "BLOCKED")).toHaveLength(1);
    await box.ok(["generate", "a fox", "--count", "2", "--out", "b/"]);
    expect(files("b")).toEqual(["a-fox-1.png", "a-fox-2.png"]);
  });

  it("edits a file, typed by its content, and leaves the original", async () => {
    const { fake, box } = await studio();
    box.write("photo.png", jpeg());
    box.write("style", png());
    expect((await box.ok(["edit", "photo.png", "at night", "--ref", "style"])).record.path).toBe(
      "photo-edited.png",
    );
    expect(fake.requests[0].json.contents[0].parts).toEqual([
      { inlineData: { mimeType: "image/jpeg", data: jpeg().toString("base64") } },
      imagePart(),
      { text: "at night" },
    ]);
    expect(box.read("photo.png", null)).toEqual(jpeg());
  });

  it("shows a dry run without credentials, image data or any change", async () => {
    const { fake, box, files } = await studio(undefined, { env: { GEMINI_API_KEY: "" } });
    box.write("a.png", png());
    const { record } = await box.ok([
      "edit",
      "a.png",
      "x",
      "--out",
      "new/b.png",
      "--session",
      "s",
      "--dry-run",
    ]);
    expect(record).toMatchObject({
      dryRun: true,
      method: "POST",
      url: `${fake.url}/v1beta/models/${MODEL}:generateContent`,
    });
    expect(record.body.contents[0].parts[0].inlineData.data).toHaveProperty("$elided");
    expect([fake.requests, files(), box.exists("../home/.local")]).toEqual([[], ["a.png"], false]);
  });

  it("runs every example in its SKILL.md", async () => {
    const { box } = await studio([replyOf([imagePart(png(), { thoughtSignature: "c2ln" })])]);
    box.write("photo.jpg", jpeg());
    box.write("prompts.jsonl", { prompt: "a red fox", out: "fox.png", aspect: "1:1" });
    for (const line of skillExamples("gen-image")) {
      const { code, stderr } = await runExample(box, "gen-image", line);
      expect(code, `${line}\n${stderr}`).toBe(0);
    }
  });
});

describe("before paying", () => {
  it.each([
    [["generate"], 2, "PROMPT is missing"],
    [["generate", " "], 2, "the prompt is empty"],
    [["generate", "x", "--aspect", "7:3"], 2, "--aspect"],
    [["generate", "x", "--out", "taken.png"], 5, "taken.png already exists"],
    [["generate", "x", "--out", "notes.txt/a.png"], 2, "cannot write"],
    [["generate", "x", "--out", "-"], 2, "standard output"],
    [["generate", "x", "--count", "2", "--ref", "gone.png"], 2, "no such file"],
    [["generate", "x", "--count", "2", "--session", "s"], 2, "--count must be 1"],
    [["generate", "x", "--session", "../s"], 2, "not a session name"],
    [["edit", "notes.txt", "x"], 2, "notes.txt is not a PNG"],
    [["edit", "taken.png", "x", ...Array(14).fill("--ref=taken.png")], 2, "the limit is 14"],
  ])("refuses %j", async (args, code, message) => {
    const { fake, box, files } = await studio();
    box.write("taken.png", png());
    box.write("notes.txt", "These are notes, and long enough to be taken for a header.");
    const result = await box.run(args);
    expect([result.code, result.error.message]).toEqual([code, expect.stringContaining(message)]);
    expect([fake.requests, files()]).toEqual([[], ["notes.txt", "taken.png"]]);
  });
});

describe("a paid image", () => {
  it("gets the extension of its bytes, whatever its label, and says so", async () => {
    const { box, files } = await studio([replyOf([imagePart(jpeg(5, 4))])]);
    const { record, notices } = await box.ok(["generate", "x", "--out", "fox.png"]);
    expect(record).toMatchObject({ path: "fox.jpg", mimeType: "image/jpeg", width: 5, height: 4 });
    expect(notices).toEqual(["Saved as fox.jpg, not fox.png: the model sent image/jpeg."]);
    await box.ok(["generate", "x", "--out", "v1.2"]);
    await box.ok(["generate", "x", "--out", "kept.JPEG"]);
    expect(files()).toEqual(["fox.jpg", "kept.JPEG", "v1.2.jpg"]);
  });

  it("replaces with --force only the very file that was named", async () => {
    const { box } = await studio([replyOf([imagePart(jpeg())])]);
    box.write("fox.jpg", "earlier");
    expect((await box.ok(["generate", "x", "--out", "fox.png", "--force"])).record.path).toBe("fox-2.jpg");
    expect(box.read("fox.jpg")).toBe("earlier");
    await box.ok(["generate", "x", "--out", "fox.jpg", "--force"]);
    expect(box.read("fox.jpg", null)).toEqual(jpeg());
  });

  it("is kept when its name is taken, or its folder lost, while the model works", async () => {
    const { fake, box } = await studio();
    const meanwhile = (path) => () => {
      rmSync(join(box.cwd, path), { recursive: true, force: true });
      box.write(path, "theirs");
      return replyOf();
    };
    fake.on(GENERATE, meanwhile("fox.png"), meanwhile("art"));
    expect((await box.ok(["generate", "x", "--out", "fox.png"])).record.path).toBe("fox-2.png");
    const rescued = await box.ok(["generate", "x", "--out", "art/owl.png"]);
    expect(rescued.notices[0]).toContain("Saved as owl.png, not art/owl.png");
    expect([box.read("fox.png"), readFileSync(join(box.cwd, rescued.record.path))]).toEqual([
      "theirs",
      png(),
    ]);
  });

  it("is kept with every other that came in its reply", async () => {
    const { box } = await studio([replyOf([imagePart(png(1, 1)), imagePart(png(2, 2))])]);
    const { records } = await box.ok(["generate", "x", "--out", "fox.png"]);
    expect(records).toMatchObject([
      { path: "fox.png", width: 1 },
      { path: "fox-part2.png", width: 2 },
    ]);
  });

  it("is kept even where its reply ends in a block", async () => {
    const { box } = await studio([replyOf([imagePart()], { finishReason: "IMAGE_RECITATION" })]);
    const result = await box.run(["generate", "x", "--out", "fox.png"]);
    expect([result.code, result.record.path, box.exists("fox.png")]).toEqual([7, "fox.png", true]);
  });
});

describe("a reply", () => {
  const draft = (width) => imagePart(png(width, 1), { thought: true });

  it("with drafts and a final image gives the final one", async () => {
    const { box, files } = await studio([replyOf([draft(1), imagePart(png(9, 9)), draft(2)])]);
    const { record, notices } = await box.ok(["generate", "x", "--out", "fox.png"]);
    expect([record.width, record.draft, notices, files()]).toEqual([9, undefined, [], ["fox.png"]]);
  });

  it("with only drafts gives the last, with a warning", async () => {
    const { box } = await studio([replyOf([draft(1), draft(2)])]);
    const { record, notices } = await box.ok(["generate", "x"]);
    expect([record.width, record.draft, notices]).toEqual([
      2,
      true,
      [expect.stringContaining("only a draft")],
    ]);
  });

  it.each(["IMAGE_SAFETY", "IMAGE_PROHIBITED_CONTENT", "IMAGE_RECITATION", "IMAGE_OTHER"])(
    "that ends in %s exits 7, once",
    async (reason) => {
      const { fake, box, files } = await studio([replyOf([], { finishReason: reason })]);
      const { code, error } = await box.run(["generate", "x", "--fallback-model", "other"]);
      expect([code, error.reason, fake.requests.length, files()]).toEqual([7, reason, 1, []]);
      expect(error.message).toContain(reason);
    },
  );

  it.each(["STOP", "NO_IMAGE"])(
    "that ends in %s with only text fails with that text",
    async (finishReason) => {
      const { box } = await studio([replyOf([{ text: "Which fox?" }], { finishReason })]);
      const { code, error } = await box.run(["generate", "x"]);
      expect([code, error.code, error.message]).toEqual([
        1,
        "NO_IMAGE",
        expect.stringContaining("Which fox?"),
      ]);
    },
  );

  it("that is a sign-in page is named as unreadable", async () => {
    const { box } = await studio([(_request, response) => response.end("<html>Sign in</html>")]);
    expect((await box.run(["generate", "x"])).error.code).toBe("UNREADABLE_REPLY");
  });

  it("that echoes the key does not get it printed", async () => {
    const { fake, box } = await studio();
    fake.on(GENERATE, failing(400, "INVALID_ARGUMENT", `Bad request from ${box.env.GEMINI_API_KEY}`));
    const { stdout, stderr } = await box.run(["generate", "x", "--count", "2"]);
    expect(stdout).toContain("Bad request from [redacted]");
    expect(stdout + stderr).not.toContain(box.env.GEMINI_API_KEY);
  });
});
