import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { MINUTE } from "../../base/time.ts";
import type { Attempt } from "../runs/attempt.ts";
import type { ExitStatus } from "../specialists/outcome.ts";
import { PANE, PaneEvent, type PaneRequest } from "./pane.ts";
import { openWindow } from "./tmux.ts";

/** Opens the window, and waits for its first process to call. The socket's folder is this user's alone. */
async function connectToPane({ mark, agent }: Attempt): Promise<Socket> {
  const folder = mkdtempSync(join(tmpdir(), "quiver-"));
  const path = join(folder, "pane");
  const connected = Promise.withResolvers<Socket>();
  const server = createServer(connected.resolve);
  const timer = setTimeout(() => connected.reject(new Error("its tmux window did not start")), MINUTE);
  try {
    await once(server.listen(path), "listening");
    const tmuxSocket = openWindow(mark, agent, [process.execPath, PANE, path]);
    process.on("exit", () => rmSync(tmuxSocket, { force: true }));
    return await connected.promise;
  } finally {
    clearTimeout(timer);
    server.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Starts an agent in a tmux window, which closes when the agent ends. */
export async function startInWindow(attempt: Attempt, request: PaneRequest) {
  const socket = await connectToPane(attempt);
  const started = Promise.withResolvers<number>();
  const exited = Promise.withResolvers<ExitStatus>();
  socket.on("error", () => socket.destroy());
  socket.on("close", () => {
    started.reject(new Error("its tmux window closed as it started"));
    exited.resolve({ signal: "SIGHUP" });
  });
  createInterface({ input: socket }).on("line", (line) => {
    const event = PaneEvent.parse(JSON.parse(line));
    if (event.type === "started") return started.resolve(event.pid);
    if (event.type === "exited") exited.resolve({ code: event.code, signal: event.signal });
    else started.reject(Object.assign(new Error(event.message), { code: event.code }));
    socket.destroy();
  });
  socket.write(`${JSON.stringify(request)}\n`);
  return { pid: await started.promise, exited: exited.promise };
}
