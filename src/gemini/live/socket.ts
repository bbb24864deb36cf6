import type { IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { getProxyForUrl } from "proxy-from-env";
import WebSocket from "ws";
import { DryRun } from "../../base/dry-run.ts";
import type { QuiverError } from "../../base/error.ts";
import { MIB } from "../../base/files/input-file.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import { SECOND } from "../../base/time.ts";
import { apiError } from "../../google/api-error.ts";
import { DEFAULT_TIMEOUT_MS, NetworkError } from "../../google/http.ts";
import type { Runtime } from "../../state/runtime.ts";
import { authHeaders, type Backend } from "../client/backend.ts";
import { errorIn, geminiError, replyError } from "../client/errors.ts";
import { unreadableReply } from "../client/transport.ts";
import { closeError } from "./close-error.ts";
import type { ConditionVariable } from "./condition-variable.ts";
import type { ServerMessage } from "./protocol/messages.ts";
import { liveUrl } from "./url.ts";

/** Past this many unread bytes we stop reading, and TCP slows the server down. */
const INBOX_BYTES = MIB;
const UNSENT_BYTES = MIB / 4;
const CLOSE_MS = SECOND;

export function timeoutError(backend: Backend): QuiverError {
  return new NetworkError(liveUrl(backend), new DOMException("timed out", "TimeoutError"));
}

/** Unlike `fetch`, a WebSocket does not look at HTTPS_PROXY and NO_PROXY by itself. */
async function proxyAgent(url: string) {
  const proxy = url.startsWith("wss:") && getProxyForUrl(url.replace(/^ws/, "http"));
  return proxy ? new (await import("https-proxy-agent")).HttpsProxyAgent(proxy) : undefined;
}

/** One connection to the Live API. It notifies `changed` of each message, of room to send, and of its end. */
export class LiveSocket {
  /** Why the connection is over. Messages that came before may still be waiting. */
  ended: QuiverError | undefined;
  private readonly socket: WebSocket;
  private readonly changed: ConditionVariable;
  private readonly inbox: string[] = [];
  private inboxBytes = 0;
  private unsentBytes = 0;

  /** Connects, sends `setup`, and returns once the server has accepted it. */
  static async open(
    runtime: Runtime,
    backend: Backend,
    setup: object,
    changed: ConditionVariable,
  ): Promise<LiveSocket> {
    const url = liveUrl(backend);
    if (runtime.dryRun) throw new DryRun({ method: "GET", url, body: { setup } });
    const once = async () => {
      const options = { headers: await authHeaders(backend), agent: await proxyAgent(url) };
      const socket = new WebSocket(url, { ...options, perMessageDeflate: false });
      socket.on("open", () => socket.send(JSON.stringify({ setup })));
      const live = new LiveSocket(socket, backend, changed);
      try {
        return await live.accepted(runtime, backend);
      } catch (error) {
        socket.terminate();
        throw error;
      }
    };
    return backend.credentials ? backend.credentials.withFreshToken(once) : once();
  }

  private constructor(socket: WebSocket, backend: Backend, changed: ConditionVariable) {
    this.socket = socket;
    this.changed = changed;
    socket.on("message", (data) => this.arrived(data.toString()));
    socket.on("unexpected-response", (_request, response) => void this.refused(backend, response));
    socket.on("error", (error) => this.end(new NetworkError(liveUrl(backend), error)));
    socket.on("close", (code, reason) => this.end(closeError(backend, code, reason.toString())));
  }

  get hasRoom(): boolean {
    return !this.ended && this.socket.readyState === WebSocket.OPEN && this.unsentBytes < UNSENT_BYTES;
  }

  send(json: string, onRoom: () => void): void {
    this.unsentBytes += json.length;
    // A failed send is followed by the close, which tells more.
    this.socket.send(json, () => {
      this.unsentBytes -= json.length;
      onRoom();
    });
  }

  /** The oldest unread message, taken on trust to have the documented shape. */
  take(): ServerMessage | undefined {
    const json = this.inbox.shift();
    if (json === undefined) return undefined;
    this.inboxBytes -= json.length;
    if (this.socket.isPaused && this.inboxBytes < INBOX_BYTES / 2) this.socket.resume();
    const message = tryParseJson(json);
    if (!isRecord(message)) throw unreadableReply(undefined);
    const error = errorIn(message);
    if (error) throw geminiError(error);
    return message;
  }

  /** Waits for the server to let go, since it refuses to resume a session that is still connected. */
  async close(): Promise<void> {
    this.socket.resume();
    this.socket.close(1000);
    await this.changed.until(() => this.ended, CLOSE_MS);
    this.socket.terminate();
  }

  private async accepted({ signal, timeoutMs = DEFAULT_TIMEOUT_MS }: Runtime, backend: Backend) {
    const deadline = performance.now() + timeoutMs;
    for (;;) {
      signal.throwIfAborted();
      const message = this.take();
      if (message?.setupComplete) return this;
      if (message) continue;
      if (this.ended) throw this.ended;
      if (performance.now() >= deadline) throw timeoutError(backend);
      await this.changed.wait(deadline - performance.now());
    }
  }

  private arrived(json: string): void {
    this.inbox.push(json);
    this.inboxBytes += json.length;
    if (this.inboxBytes > INBOX_BYTES && this.socket.readyState === WebSocket.OPEN) this.socket.pause();
    this.changed.notifyAll();
  }

  private async refused({ credentials }: Backend, response: IncomingMessage): Promise<void> {
    const httpStatus = response.statusCode ?? 0;
    const body = await text(response).catch(() => "");
    const headers = new Headers({ "retry-after": response.headers["retry-after"] ?? "" });
    this.end(
      httpStatus === 401 && credentials ? apiError(401, body) : replyError(body, { httpStatus, headers }),
    );
  }

  private end(error: QuiverError): void {
    this.ended ??= error;
    this.changed.notifyAll();
  }
}
