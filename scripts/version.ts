// Run by `npm version`, before it commits: brings along the files that follow the version.
import { VERSION } from "../src/base/version.ts";
import { RELEASED_PAGES, recordReleasedPages } from "../src/build/released-pages.ts";
import { ROOT } from "../src/build/skills.ts";
import { HOST_MANIFESTS, setHostManifests } from "./release/host-manifests.ts";
import { runTool } from "./release/tool.ts";

setHostManifests(ROOT, VERSION);
recordReleasedPages();
runTool("git", ["add", RELEASED_PAGES, ...HOST_MANIFESTS]);
