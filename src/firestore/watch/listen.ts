import { on } from "node:events";
import { FirestoreClient } from "@google-cloud/firestore-api/client_v1";
import { credentials } from "@grpc/grpc-js";
import { PassThroughClient } from "google-auth-library";
import { QuiverError } from "../../base/error.ts";
import { LONGEST_TIMER, SECOND } from "../../base/time.ts";
import { ApiError, readStatus } from "../../google/api-error.ts";
import { connectionError, DEFAULT_TIMEOUT_MS } from "../../google/http.ts";
import { Backoff, type RetryPolicy } from "../../google/retry.ts";
import type { Firestore } from "../client/connection.ts";
import { grpcMessage } from "./grpc-values.ts";
import { type ConsistentState, TARGET_ID, TargetState } from "./target-state.ts";

const RECONNECTS: RetryPolicy = { attempts: 8, firstDelayMs: 100, longestDelayMs: 10 * SECOND };
/** Pings find a connection that died without a word. Google refuses them more often than this. */
const KEEPALIVE_MS = 30 * SECOND;

/** The Listen call alone: the SDK above it would round 64-bit integers and drop a reference's database. */
function connect({ endpoint, runtime }: Firestore): FirestoreClient {
  const { protocol, hostname, port } = new URL(endpoint.url);
  // gRPC reads its proxy only from lower-case variables.
  const { env } = runtime.settings;
  if (protocol === "https:" && env.HTTPS_PROXY) process.env.grpc_proxy ??= env.HTTPS_PROXY;
  if (env.NO_PROXY) process.env.no_grpc_proxy ??= env.NO_PROXY;
  return new FirestoreClient({
    servicePath: hostname,
    port: Number(port || (protocol === "https:" ? 443 : 80)),
    sslCreds: protocol === "https:" ? credentials.createSsl() : credentials.createInsecure(),
    // We sign each call ourselves, so the client must not look for credentials.
    authClient: new PassThroughClient(),
    "grpc.keepalive_time_ms": KEEPALIVE_MS,
    "grpc.enable_http_proxy": Number(protocol === "https:"),
    "grpc.use_local_subchannel_pool": 1,
  });
}

function grpcError(url: string, error: unknown): unknown {
  if (
    error instanceof QuiverError ||
    !(error instanceof Error) ||
    !("code" in error) ||
    typeof error.code !== "number"
  )
    return error;
  // gRPC gives the cause of a failed connection only in words.
  const unresolved = /Name resolution failed/.test(error.message) ? "ENOTFOUND" : undefined;
  const code = error.message.match(/No connection established.*\b(E[A-Z]{4,})\b/)?.[1] ?? unresolved;
  const unconnected = code === undefined ? undefined : connectionError(url, code);
  if (unconnected?.forbidden) return unconnected;
  return new ApiError(
    readStatus({ code: error.code, message: "details" in error ? error.details : error.message }),
  );
}

/** One stream's consistent states, until it breaks or `stop` aborts. */
async function* streamStates(
  firestore: Firestore,
  target: object,
  state: TargetState,
  stop: AbortSignal,
): AsyncGenerator<ConsistentState> {
  state.reconnect();
  const addTarget = Object.assign(
    { targetId: TARGET_ID, resumeToken: state.resumeToken },
    grpcMessage(target),
  );
  const database = firestore.root.replace(/\/documents$/, "");
  const headers = { ...(await firestore.headers()), "google-cloud-resource-prefix": database };
  const client = connect(firestore);
  const stream = client.listen({ otherArgs: { headers } });
  stream.on("error", () => {});
  const silent = () =>
    stream.emit(
      "error",
      new ApiError({ status: "DEADLINE_EXCEEDED", message: "the listen got no answer", details: [] }),
    );
  // Silence is a fault until the stream has caught up. After that it only means that nothing changed.
  const timer = setTimeout(
    silent,
    Math.min(firestore.runtime.timeoutMs ?? DEFAULT_TIMEOUT_MS, LONGEST_TIMER),
  );
  let caughtUp = false;
  try {
    stream.write({ database, addTarget });
    for await (const [response] of on(stream, "data", { signal: stop, close: ["end"] })) {
      if (!caughtUp) timer.refresh();
      const consistent = state.accept(response);
      if (!consistent) continue;
      caughtUp = true;
      clearTimeout(timer);
      yield consistent;
    }
    throw new ApiError({ status: "UNAVAILABLE", message: "the server closed the listen", details: [] });
  } catch (error) {
    if (!stop.aborted) throw grpcError(firestore.endpoint.url, error);
  } finally {
    clearTimeout(timer);
    stream.cancel();
    void client.close().catch(() => {});
  }
}

/** Each consistent state of a target until `stop` aborts. A broken stream is taken up where it left off. */
export async function* listen(
  firestore: Firestore,
  target: object,
  stop: AbortSignal,
): AsyncGenerator<ConsistentState> {
  const state = new TargetState();
  const backoff = new Backoff({ ...firestore.runtime, signal: stop }, RECONNECTS);
  let renewed = false;
  let cutOff: unknown;
  while (!stop.aborted) {
    try {
      for await (const consistent of streamStates(firestore, target, state, stop)) {
        backoff.reset();
        renewed = false;
        cutOff = undefined;
        yield consistent;
      }
    } catch (error) {
      const status = error instanceof ApiError ? error.status : undefined;
      const expired: boolean =
        status === "UNAUTHENTICATED" && !renewed && firestore.signer()?.invalidate() === true;
      renewed ||= expired;
      const dropped =
        status === "CANCELLED" || status === "UNKNOWN" || (error instanceof QuiverError && error.retryable);
      if (!(expired || dropped)) throw error;
      cutOff = error;
      await backoff.wait(error).catch(() => Promise.reject(error));
    }
  }
  // If the watch's time runs out while we are cut off, changes may have been missed, and that is a failure.
  if (cutOff) throw cutOff;
}
