// Runs in Bun, whose command line offers neither plugins nor a list of features to remove.
// It takes a BuildRequest as its one argument, and prints the files that went into the executable.
import { readFileSync } from "node:fs";
import type { BuildRequest } from "./compile.ts";
import { UNUSED_FEATURES } from "./features.ts";
import { applyPatch, PATCHES } from "./patches.ts";

interface PluginBuilder {
  onLoad(
    where: { filter: RegExp },
    load: (file: { path: string }) => { loader: "js"; contents: string },
  ): void;
}

declare const Bun: {
  build(
    options: object,
  ): Promise<{ success: boolean; logs: { message: string }[]; metafile: { inputs: object } }>;
};

const request: BuildRequest = JSON.parse(process.argv[2] ?? "");
const { entry, outfile, mode, define, target, executablePath, evaluates, order, recordOrder } = request;

function setup(builder: PluginBuilder): void {
  for (const patch of PATCHES) {
    const filter = new RegExp(`${patch.file.replaceAll(".", "\\.").replaceAll("/", "[\\\\/]")}$`);
    builder.onLoad({ filter }, ({ path }) => ({
      loader: "js",
      contents: applyPatch(patch, readFileSync(path, "utf8")),
    }));
  }
}

const ahead = {
  aot: true,
  functionSource: false,
  aotOrder: order,
  aotRecordOrder: recordOrder,
  disallowCodeGenerationFromStrings: !evaluates && "strict",
};

const { success, logs, metafile } = await Bun.build({
  entrypoints: [entry],
  format: "esm",
  minify: true,
  bytecode: mode === "bytecode",
  define,
  metafile: true,
  throw: false,
  plugins: [{ name: "patches", setup }],
  compile: {
    outfile,
    ...(target && { target, executablePath }),
    // We run inside other people's repositories: a file there must not redirect a key or run code.
    autoloadDotenv: false,
    autoloadBunfig: false,
    ...(mode === "aot" && ahead),
    trim:
      mode === "aot"
        ? { locales: ["en"], remove: [...UNUSED_FEATURES, ...(evaluates ? [] : ["interpreter"])] }
        : true,
  },
});

if (success) process.stdout.write(JSON.stringify(Object.keys(metafile.inputs)));
// biome-ignore lint/suspicious/noConsole: only the console prints a build message with its line of source
else for (const log of logs) console.error(log);
process.exitCode = success ? 0 : 1;
