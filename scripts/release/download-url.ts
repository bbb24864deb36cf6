import { spawnSync } from "node:child_process";

const LOOPBACK = ["127.0.0.1", "localhost", "[::1]"];

/** The checksums come from the same place as the archives, so only TLS keeps both from being swapped. */
function checked(given: string): string {
  const url = URL.parse(given);
  const secure = url?.protocol === "https:" || (url?.protocol === "http:" && LOOPBACK.includes(url.hostname));
  if (!url || !secure || url.username || url.password || url.search || url.hash) {
    throw new Error("--download-url takes the https URL of a folder, with no password or query.");
  }
  return url.href.replace(/\/+$/, "");
}

function repositoryPage(env: NodeJS.ProcessEnv, root: string): string | undefined {
  if (env.GITHUB_SERVER_URL && env.GITHUB_REPOSITORY)
    return `${env.GITHUB_SERVER_URL}/${env.GITHUB_REPOSITORY}`;
  const { stdout } = spawnSync("git", ["remote", "get-url", "origin"], { cwd: root, encoding: "utf8" });
  const name = /[@/]github\.com[:/]([\w.-]+\/[\w.-]+?)(\.git)?\/?$/.exec(stdout?.trim() ?? "")?.[1];
  return name && `https://github.com/${name}`;
}

/** Where a release's files will be served: as given, or else by the repository's GitHub release. */
export function downloadUrl(given: string | undefined, tag: string, env: NodeJS.ProcessEnv, root: string) {
  if (given !== undefined) return checked(given);
  const page = repositoryPage(env, root);
  return page && `${page}/releases/download/${tag}`;
}
