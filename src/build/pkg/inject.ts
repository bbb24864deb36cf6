// node inject.ts BUNDLE OUTFILE: a process of its own, since pkg changes the working folder and logs.
import { join } from "node:path";
// pkg's command line always downloads a base binary. Only this function can be given the local Node.
import sea from "@yao-pkg/pkg/lib-es5/sea.js";

const [bundle = "", output = ""] = process.argv.slice(2);

const seaConfig = {
  disableExperimentalSEAWarning: true,
  useSnapshot: false,
  useCodeCache: false,
  assets: { main: bundle },
  // Node's fetch ignores HTTPS_PROXY unless told, and its warnings would break the JSON lines on stderr.
  execArgv: ["--use-env-proxy", "--no-warnings"],
  // A NODE_OPTIONS that a project sets for its own tools must not load code into ours.
  execArgvExtension: "none",
};

const platform = process.platform === "darwin" ? "macos" : process.platform === "win32" ? "win" : "linux";

await sea.default(join(import.meta.dirname, "start.cjs"), {
  useLocalNode: true,
  signature: true,
  seaConfig,
  targets: [{ nodeRange: `node${process.versions.node}`, platform, arch: process.arch, output }],
});
