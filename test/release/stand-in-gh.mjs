// Stands in for `gh release`, over a folder that has one folder of assets for each published tag.
import { createHash } from "node:crypto";
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, matchesGlob } from "node:path";

const [folder, group, verb, tag, ...flags] = process.argv.slice(2);
const values = (flag) => flags.filter((_, at) => flags[at - 1] === flag);
const assets = () => readdirSync(join(folder, tag));
const digest = (name) =>
  `sha256:${createHash("sha256")
    .update(readFileSync(join(folder, tag, name)))
    .digest("hex")}`;

const VERBS = {
  list: () =>
    readdirSync(folder).map((tagName) => ({ tagName, isDraft: false, isPrerelease: tagName.includes("-") })),
  view: () => ({ assets: assets().map((name) => ({ name, digest: digest(name) })) }),
  download() {
    for (const name of assets().filter((each) => values("--pattern").some((glob) => matchesGlob(each, glob))))
      copyFileSync(join(folder, tag, name), join(values("--dir")[0], name));
  },
  edit: () => writeFileSync(`${folder}.edited`, [tag, ...flags].join(" ")),
};

if (group !== "release") throw new Error(`unknown command ${group}`);
console.log(JSON.stringify(VERBS[verb]()) ?? "");
