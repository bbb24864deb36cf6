import { join } from "node:path";
import { WORK } from "../../src/build/compile.ts";

/** Too large to be dependencies: together they unpack to most of a gigabyte. */
export const HOST_PACKAGES = { "@openai/codex": "0.177.3", "@anthropic-ai/claude-code": "2.1.353" };

export const HOSTS = join(WORK, "hosts");
export const NPM_CACHE = join(HOSTS, "npm-cache");

export const HOST_PROGRAMS = {
  codex: join(HOSTS, "node_modules/@openai/codex/bin/codex.js"),
  claude: join(HOSTS, "node_modules/@anthropic-ai/claude-code-linux-x64/claude"),
};

export const ARM64_LIBRARIES = "/usr/aarch64-linux-gnu";
