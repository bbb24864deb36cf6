import { preloadFileSystem } from "#platform/fs.ts";
import { DryRun } from "../base/dry-run.ts";
import { Exit, type Fault, messageOf, QuiverError, systemCode, usageError } from "../base/error.ts";
import { LONGEST_TIMER, MINUTE } from "../base/time.ts";
import type { Runtime } from "../state/runtime.ts";
import { hostSandbox } from "../state/sandbox.ts";
import type { Setting } from "../state/settings.ts";

export const DEFAULT_TIMEOUT_MS = MINUTE;

/** Bun's fetch otherwise gives up after five silent minutes, however long ours allows. Node ignores this. */
const OWN_TIMEOUT_ONLY = { timeout: false };

/** The header with which the proxy of Claude Code's sandbox answers for a host that is not on its list. */
const PROXY_REFUSAL = "x-proxy-error";

/** Faults that end a connection before any of the request has left. Bun and Node name them differently. */
const UNREACHED =
  /^(ConnectionRefused|FailedToOpenSocket|ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ESERVFAIL|E(HOST|NET)UNREACH|UND_ERR_CONNECT_TIMEOUT|proxy \d+)$/;
/** The system or a proxy did not let the connection be made. */
const FORBIDDEN = /^(EPERM|EACCES|proxy 40[37])$/;
const UNTRUSTED = /CERT|SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/;

/** Where a proxy will not open a tunnel, only the message has its status. */
function refusedTunnel(error: unknown): string | undefined {
  const status = messageOf(error).match(/Proxy (?:refused to open a tunnel|connection failed): (\d+)/)?.[1];
  return status && `proxy ${status}`;
}

/** A connection that will never be allowed, where that is why it failed. */
function forbiddenFault(host: string, code: string): Fault | undefined {
  const sandbox = hostSandbox();
  const certain = FORBIDDEN.test(code);
  // A sandbox has no name service, and a loopback of its own on which nothing listens.
  if (!certain && !(sandbox?.limitsNetwork && UNREACHED.test(code))) return undefined;
  const message = `cannot connect to ${host} (${code})`;
  if (sandbox) {
    const hint = `Nothing was sent. ${sandbox.wayOut}`;
    return { exit: Exit.access, code: "SANDBOXED", message: `${message} from ${sandbox.name}`, hint };
  }
  const hint =
    "Nothing was sent. A sandbox, proxy or firewall forbids it: ask the user to run this where it may connect.";
  return { exit: Exit.access, code: "NETWORK_FORBIDDEN", message, hint };
}

/** A request that got no whole reply. */
export class NetworkError extends QuiverError {
  /** False only where the server cannot have seen the request, so that even a write is safe to resend. */
  readonly maybeDelivered: boolean;
  /** A sandbox or firewall refused the connection, and the hint says what to do about that. */
  readonly forbidden: boolean;

  constructor(url: string, cause: unknown) {
    const { host } = new URL(url);
    const root = cause instanceof Error && systemCode(cause.cause) ? cause.cause : cause;
    const code = refusedTunnel(root) ?? systemCode(root) ?? "";
    const unreached = UNREACHED.test(code);
    const forbidden = forbiddenFault(host, code);
    if (forbidden) {
      super({ ...forbidden, cause });
    } else if (UNTRUSTED.test(code)) {
      const hint = "If a proxy signs your traffic, set NODE_EXTRA_CA_CERTS to its CA certificate.";
      const message = `the certificate of ${host} is not trusted (${code})`;
      super({ exit: Exit.failed, code: "UNTRUSTED_CERTIFICATE", message, hint, cause });
    } else if (cause instanceof Error && cause.name === "TimeoutError") {
      const hint = "Try again, or allow longer with --timeout.";
      super({
        exit: Exit.later,
        code: "DEADLINE_EXCEEDED",
        message: `${host} did not answer in time`,
        hint,
        cause,
      });
    } else {
      const what = unreached ? `cannot connect to ${host}` : `the connection to ${host} broke`;
      const hint = "Check the network and HTTPS_PROXY, then try again.";
      super({
        exit: Exit.later,
        code: "UNAVAILABLE",
        message: `${what} (${code || messageOf(root)})`,
        hint,
        cause,
      });
    }
    this.forbidden = forbidden !== undefined;
    this.maybeDelivered = !forbidden && !unreached && !UNTRUSTED.test(code);
  }
}

export interface HttpRequest {
  method: string;
  url: string;
  /** Sent as JSON. */
  body?: unknown;
  /** Sent as it is: the text of `body`, or with no `body` anything, of the content type in `headers`. */
  payload?: string | Uint8Array;
  /** Asked for only when the request is really sent, so that a dry run needs no credentials. */
  headers(): Promise<Record<string, string>>;
}

export interface HttpReply {
  status: number;
  headers: Headers;
  text(): Promise<string>;
  /** The body as it arrives. The timeout applies to each silence, not to the whole. */
  bytes(): AsyncGenerator<Uint8Array>;
  /** The same, as text. */
  chunks(): AsyncGenerator<string>;
}

/** The error for a connection that failed with a system's `code`, where no error object carries it. */
export function connectionError(url: string, code: string): NetworkError {
  return new NetworkError(url, Object.assign(new Error(code), { code }));
}

/** Sends one request, once. Under `--dry-run` it throws DryRun instead. */
export async function send(request: HttpRequest, runtime: Runtime): Promise<HttpReply> {
  const { method, url, body } = request;
  if (runtime.dryRun) throw new DryRun({ method, url, body });
  const headers = await request.headers();
  runtime.signal.throwIfAborted();

  const controller = new AbortController();
  const timeoutMs = Math.min(runtime.timeoutMs ?? DEFAULT_TIMEOUT_MS, LONGEST_TIMER);
  const interrupt = () => controller.abort();
  const timeOut = () => controller.abort(new DOMException("timed out", "TimeoutError"));
  async function watched<T>(step: () => Promise<T>): Promise<T> {
    const timer = setTimeout(timeOut, timeoutMs);
    runtime.signal.addEventListener("abort", interrupt);
    try {
      runtime.signal.throwIfAborted();
      return await step();
    } catch (error) {
      runtime.signal.throwIfAborted();
      throw new NetworkError(url, controller.signal.reason ?? error);
    } finally {
      clearTimeout(timer);
      runtime.signal.removeEventListener("abort", interrupt);
    }
  }

  preloadFileSystem();
  const response = await watched(() =>
    fetch(url, {
      method,
      headers: body === undefined ? headers : { ...headers, "content-type": "application/json" },
      body: request.payload ?? (body === undefined ? undefined : JSON.stringify(body)),
      // A redirect would carry the request, and perhaps its token, to a host that nobody chose.
      redirect: "manual",
      signal: controller.signal,
      ...OWN_TIMEOUT_ONLY,
    }),
  );
  if (response.headers.has(PROXY_REFUSAL)) throw connectionError(url, `proxy ${response.status}`);
  async function* bytes(): AsyncGenerator<Uint8Array> {
    const reader = response.body?.getReader();
    if (!reader) return;
    let ended = false;
    try {
      while (!ended) {
        const { done, value } = await watched(() => reader.read());
        ended = done;
        if (value) yield value;
      }
    } finally {
      if (!ended) controller.abort();
    }
  }
  return {
    status: response.status,
    headers: response.headers,
    text: () => watched(() => response.text()),
    bytes,
    async *chunks() {
      const decoder = new TextDecoder();
      for await (const piece of bytes()) yield decoder.decode(piece, { stream: true });
    },
  };
}

export function isLoopback(hostname: string): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/** An endpoint that will be given real credentials, without a trailing slash. */
export function credentialedEndpoint({ value, source }: Setting): string {
  const url = URL.parse(value);
  if (url?.protocol === "https:" || (url?.protocol === "http:" && isLoopback(url.hostname))) {
    return `${url.origin}${url.pathname}`.replace(/\/+$/, "");
  }
  throw usageError(
    `${source} is not an https URL`,
    "Set it like https://host. Credentials travel over plain http only to this machine.",
  );
}
