// npm run release -- [skill…] [--channel C] [--tag TAG] [--target T]… [--out-dir DIR]
//   [--download-url URL] [--no-build] [--publish]
// npm run release -- promote [nightly|preview] | patch CHANNEL COMMIT… | rollback VERSION [--dry-run]
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { messageOf, within } from "../src/base/error.ts";
import { ROOT, selectSkills } from "../src/build/skills.ts";
import { oneOf } from "../src/cli/values.ts";
import { buildTarget, verifyArtifacts } from "./release/artifacts.ts";
import { runChannelCommand } from "./release/channel-commands.ts";
import { pointChannel } from "./release/channels.ts";
import { readCheckout } from "./release/checkout.ts";
import { downloadUrl } from "./release/download-url.ts";
import { assertHostManifests } from "./release/host-manifests.ts";
import { CHANNELS, planRelease } from "./release/plan.ts";
import { assertPublishable, describeTarget, publish } from "./release/publish.ts";
import { selectTargets } from "./release/targets.ts";

function channelNamed(name: string | undefined) {
  if (name === undefined) return undefined;
  return within(`--channel takes ${CHANNELS.join(", ")}`, () => oneOf(...CHANNELS).parse(name));
}

function buildRelease(): void {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      channel: { type: "string" },
      tag: { type: "string" },
      target: { type: "string", multiple: true, default: [] },
      "out-dir": { type: "string" },
      "download-url": { type: "string" },
      "no-build": { type: "boolean" },
      publish: { type: "boolean" },
    },
  });
  const [skills, targets] = [selectSkills(positionals), selectTargets(values.target)];
  const checkout = readCheckout(ROOT);
  const plan = planRelease(checkout, { channel: channelNamed(values.channel), tag: values.tag });
  assertHostManifests(ROOT, checkout.version);
  const release = { ...plan, downloadUrl: downloadUrl(values["download-url"], plan.tag, process.env, ROOT) };
  const folder = resolve(values["out-dir"] ?? join(ROOT, "dist", release.version));
  if (values.publish) assertPublishable(release);

  console.log(`${release.tag} (${release.channel})${release.dirty ? ", with uncommitted changes" : ""}`);
  if (!values["no-build"] && !release.downloadUrl) {
    console.log("Without --download-url or a GitHub remote, the skills' setup cannot download this release.");
  }
  if (!values["no-build"]) for (const target of targets) buildTarget(skills, target, release, folder);
  const manifests = verifyArtifacts(release, folder);
  for (const manifest of manifests) console.log(describeTarget(manifest));
  console.log(
    values.publish
      ? `Published: ${publish(release, manifests, folder)}`
      : `Nothing was published. The files are in ${folder}.`,
  );
  if (values.publish) pointChannel(ROOT, release.channel, release.commit);
}

try {
  const lines = runChannelCommand(ROOT, process.argv.slice(2));
  if (lines) console.log(lines.join("\n"));
  else buildRelease();
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
