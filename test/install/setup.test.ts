import { createHash } from "node:crypto";
import { chmodSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { zipSync } from "fflate";
import { describe, expect, it } from "vitest";
import { copySkillPages } from "../../src/build/skill-files.ts";
import { selectSkills } from "../../src/build/skills.ts";
import { serve } from "../support/loopback.ts";
import { commitAll } from "./support/clone.ts";
import { installerBox, MACHINE_NODE } from "./support/installer.ts";

const [SKILL] = selectSkills(["sub-agents"]);
const standIn = (origin) => `#!/bin/sh\necho "sub-agent from ${origin}"\n`;

/** A copy of a skill without its executable, on a PATH with no quiver. Its path needs quoting. */
async function bareSkill(at = "it's a/b/c/sub-agents") {
  const box = await installerBox();
  const folder = join(box.cwd, at);
  copySkillPages(SKILL, folder);
  box.env.PATH = [join(box.cwd, "tools"), dirname(MACHINE_NODE), "/usr/bin", "/bin"].join(":");
  return Object.assign(box, {
    folder,
    setup: (...args) => box.launch("/bin/sh", [join(folder, "scripts/setup"), ...args]).done,
    origin: async () => (await box.launch(join(folder, "bin/sub-agent"), ["--version"]).done).stdout.trim(),
    tool: (name, script) => chmodSync(box.write(`tools/${name}`, `#!/bin/sh\n${script}\n`), 0o755),
    /** A checkout whose quiver writes a script in place of compiling. */
    checkout(path) {
      box.write(`${path}/skills/sub-agents/SKILL.md`, "");
      box.write(`${path}/scripts/setup.mjs`, "");
      box.write(
        `${path}/src/commands/quiver/quiver.mjs`,
        `import { writeFileSync } from "node:fs";
        writeFileSync(process.argv[4] + "/bin/sub-agent", ${JSON.stringify(standIn(path))}, { mode: 0o755 });`,
      );
      return join(box.cwd, path);
    },
  });
}

describe("setup", () => {
  it("compiles with the quiver on the PATH, twice at once, and leaves a skill that doctor passes", async () => {
    const box = await bareSkill("../home/.gemini/skills/sub-agents");
    rmSync(box.folder, { recursive: true });
    await box.install(["sub-agents"], {
      compile: async (_, file) => writeFileSync(file, "another machine's"),
    });
    box.tool("quiver", `exec node ${join(import.meta.dirname, "../../src/commands/quiver/quiver.mjs")} "$@"`);
    for (const { stdout, stderr } of await Promise.all([box.setup(), box.setup()])) {
      expect(stdout, stderr).toBe("bin/sub-agent is ready.\n");
    }
    expect(await box.origin()).toMatch(/^sub-agent \d/);
    expect(readdirSync(join(box.folder, "bin"))).toEqual(["sub-agent"]);
    expect((await box.quiver(["doctor"])).record.problems).toEqual([]);
  });

  it("only restores the run bit of an executable that works", async () => {
    const box = await bareSkill("clone/skills/sub-agents");
    box.checkout("clone");
    writeFileSync(join(box.folder, "bin/sub-agent"), standIn("before"), { mode: 0o644 });
    expect(await box.setup()).toMatchObject({ code: 0, stderr: "" });
    expect(await box.origin()).toBe("sub-agent from before");
  });

  it.each(["clone/skills/sub-agents", "clone/.gemini/skills/sub-agents"])(
    "finds the checkout that %s lies in",
    async (at) => {
      const box = await bareSkill(at);
      box.checkout("clone");
      expect((await box.setup()).code).toBe(0);
      expect(await box.origin()).toBe("sub-agent from clone");
    },
  );

  it("takes a checkout or a git URL", async () => {
    const box = await bareSkill();
    box.checkout("one");
    expect((await box.setup("one")).code).toBe(0);
    expect(await box.origin()).toBe("sub-agent from one");
    expect((await box.setup(`git+file://${commitAll(box.checkout("two"))}`)).code).toBe(0);
    expect(await box.origin()).toBe("sub-agent from two");
  });

  it.each([
    ["there is no source", () => [], "where Quiver's source is"],
    ["its argument is another folder", () => ["."], "where Quiver's source is"],
    ["its argument is nothing at all", () => ["nowhere"], "where Quiver's source is"],
    ["Node is missing", (box) => box.tool("node", "exit 127") ?? [box.checkout("one")], "to install Node 20"],
  ])("ends with what to ask the user where %s", async (_, prepare, question) => {
    const box = await bareSkill();
    const { code, stderr } = await box.setup(...prepare(box));
    expect(code).toBe(1);
    expect(stderr.trim().split("\n").at(-1)).toContain(`Ask the user ${question}`);
    expect(readdirSync(join(box.folder, "bin"))).toEqual([]);
  });
});

describe("setup in a released skill", () => {
  const name = `sub-agents-1.2.0-${process.platform}-${process.arch}.skill`;
  const archive = zipSync({ "bin/sub-agent": Buffer.from(standIn("the release")) });
  const sums = `${createHash("sha256").update(archive).digest("hex")}  ${name}\n`;

  async function released(changes = {}) {
    const box = await bareSkill();
    const files = { [name]: archive, SHA256SUMS: sums, ...changes };
    const server = await serve(({ url }, response) => {
      const content = files[url.replace("/v1.2.0/", "")];
      response.writeHead(content ? 200 : 404).end(content);
    });
    writeFileSync(join(box.folder, "scripts/release"), `# format 1\n1.2.0\n${server.url}/v1.2.0\n`);
    return Object.assign(box, { server });
  }

  it("downloads the archive, once", async () => {
    const box = await released();
    for (const _ of [1, 2]) expect((await box.setup()).code).toBe(0);
    expect(await box.origin()).toBe("sub-agent from the release");
    expect(box.server.requests).toHaveLength(2);
  });

  it.each([
    ["a wrong checksum", { [name]: zipSync({ "bin/sub-agent": Buffer.from(standIn("x")) }) }, "its checksum"],
    ["no checksums", { SHA256SUMS: undefined }, "cannot be reached"],
    ["only other platforms", { SHA256SUMS: sums.replace(process.arch, "other") }, "has nothing for"],
  ])("refuses a release with %s", async (_, changes, message) => {
    const box = await released(changes);
    expect(await box.setup()).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
    expect(readdirSync(join(box.folder, "bin"))).toEqual([]);
  });

  it("refuses musl before it downloads anything", async () => {
    const box = await released();
    box.tool("ldd", "echo 'musl libc (x86_64)' >&2; exit 1");
    expect(await box.setup()).toMatchObject({ code: 1, stderr: expect.stringContaining("need glibc") });
    expect(box.server.requests).toEqual([]);
  });
});

it("quiver compile refuses a folder that holds another skill", async () => {
  const box = await bareSkill();
  const { code, error } = await box.quiver(["compile", "fs-data", box.folder]);
  expect([code, error.hint]).toEqual([4, "To make one, run: quiver install firestore-data"]);
});
