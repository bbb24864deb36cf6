import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { HOST_PROGRAMS } from "../../scripts/hosts/locations.ts";

/**
 * Puts Codex or Claude Code on a sandbox's PATH, and makes its working folder a git repository. Returns
 * a function that runs it with stdin closed. Both call home unasked, so this needs a network of only loopback.
 */
export function putHostOnPath(box, name) {
  const reachable = Object.values(networkInterfaces()).some((addresses) => !addresses[0].internal);
  if (reachable || !existsSync(HOST_PROGRAMS[name]))
    throw new Error(`Run ${name} through npm run test:hosts.`);

  const bin = join(box.home, `${name}-bin`);
  mkdirSync(bin);
  symlinkSync(HOST_PROGRAMS[name], join(bin, name));
  symlinkSync(process.execPath, join(bin, "node"));
  box.env.PATH = [bin, box.env.PATH, "/usr/bin", "/bin"].filter(Boolean).join(":");
  box.env.SHELL = "/bin/bash";
  // The namespace stands in for the sandbox's proxy, which would fail a test for each call home.
  for (const variable of ["HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY"]) delete box.env[variable];
  execFileSync("git", ["init", "--quiet"], { cwd: box.cwd });
  return (args, options = {}) => box.launch(join(bin, name), args, { stdin: "", ...options }).done;
}

/** Replies with server-sent events, each named after its `type`. */
export function replyEvents(response, events) {
  response.writeHead(200, { "content-type": "text/event-stream" });
  response.end(events.map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`).join(""));
}

/** A script that makes these turns in order, and then says that it is done. A turn may be a function. */
export function inTurn(turns) {
  return (conversation) => {
    const turn = turns[conversation.results.length] ?? "Done.";
    return typeof turn === "function" ? turn(conversation) : turn;
  };
}
