import { replyError, replyJson, serve } from "../../support/loopback.ts";
import { sandbox } from "../../support/sandbox.ts";
import { databaseRpcs } from "./databases.ts";
import { indexRpcs } from "./indexes.ts";
import { Refusal, transcode } from "./protos.ts";
import { State } from "./state.ts";

export const TOKEN = "ya29.admin-test-token";
const RPCS = { ...databaseRpcs, ...indexRpcs };

/** The Admin API on loopback, and a sandbox whose `fs-admin` points at it. Commands are given as one string or as words. */
export async function fakeAdmin(env = {}) {
  const state = new State();
  const calls = [];
  /** By RPC: a function that gets the response and returns true where it has answered in the server's place. */
  const faults = {};
  const server = await serve((incoming, response) => {
    try {
      const { rpc, project, request, encode } = transcode(incoming);
      calls.push({ rpc, request });
      if (incoming.headers.authorization !== `Bearer ${TOKEN}`)
        return replyError(response, 401, "UNAUTHENTICATED");
      if (faults[rpc]?.(response)) return;
      state.checkProject(project);
      replyJson(response, encode(RPCS[rpc](state, request) ?? {}), 200, {
        date: new Date(state.now).toUTCString(),
      });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      replyError(response, error.http, error.status, error.message, error.details);
    }
  });
  const box = await sandbox("fs-admin", {
    QUIVER_FIRESTORE_URL: server.url,
    GOOGLE_OAUTH_ACCESS_TOKEN: TOKEN,
    GOOGLE_CLOUD_PROJECT: "demo-app",
    ...env,
  });
  const words = (line) => (typeof line === "string" ? line.split(" ") : line);
  return {
    state,
    calls,
    faults,
    box,
    requests: server.requests,
    run: (line, options) => box.run(words(line), options),
    ok: (line, options) => box.ok(words(line), options),
    /** The request messages that one RPC was given. */
    sent: (name) => calls.filter(({ rpc }) => rpc === name).map(({ request }) => request),
    /** The RPCs so far that were not reads. */
    changes: () => calls.map(({ rpc }) => rpc).filter((rpc) => !/^(Get|List)/.test(rpc)),
  };
}

/** A fault that refuses the first `times` calls. */
export function refusing(http, status, { times = Number.POSITIVE_INFINITY, details } = {}) {
  let seen = 0;
  return (response) => {
    if (++seen > times) return false;
    replyError(response, http, status, `refused with ${status}`, details);
    return true;
  };
}

/** The command that a hint ends with. */
export function hintedCommand({ hint }) {
  return hint.slice(hint.lastIndexOf("fs-admin "));
}
