import { serve } from "../../support/loopback.ts";
import { anyEmulator, endpointEnv } from "./firestore.ts";

/** Passes a recorded request on to the emulator, and returns its whole reply. */
export async function forward(emulator, { method, url, text }) {
  const headers = { authorization: "Bearer owner", "content-type": "application/json" };
  const reply = await fetch(`http://${emulator.host}${url}`, { method, headers, body: text || undefined });
  return { status: reply.status, text: await reply.text() };
}

export function answer(response, { status, text }) {
  response.writeHead(status, { "content-type": "application/json" }).end(text);
}

/**
 * Puts a proxy between a sandbox and its emulator. `faults` maps a method such as `commit` to a function
 * of `{request, response, count, forward, pass, reset}`, where `count` starts at 1. Other methods pass.
 */
export async function relay(box, faults = {}, emulator = box.emulator ?? anyEmulator) {
  const counts = {};
  const server = await serve(async (request, response) => {
    const method =
      request.url.match(/:(\w+)$/)?.[1] ?? (request.url.includes("/documents") ? "list" : "database");
    counts[method] = (counts[method] ?? 0) + 1;
    const send = (json = request.json) =>
      forward(emulator, { ...request, text: json && JSON.stringify(json) });
    const pass = async () => answer(response, await forward(emulator, request));
    const reset = () => response.socket.resetAndDestroy();
    await (faults[method] ?? pass)({ request, response, count: counts[method], forward: send, pass, reset });
  });
  Object.assign(box.env, endpointEnv(emulator, server.host));
  return { ...server, counts, faults };
}

/** A fault for the first `times` requests only. */
export function first(times, fault) {
  return (exchange) => (exchange.count <= times ? fault(exchange) : exchange.pass());
}

/** The server carries the request out, and its reply is lost. */
export async function loseReply({ forward, reset }) {
  await forward();
  reset();
}

/** Runs a command and kills it as its `nth` request of `method` arrives, after `meanwhile` has run. */
export async function killAt(box, proxy, args, { method, nth = 1, meanwhile = ({ forward }) => forward() }) {
  const before = proxy.counts[method] ?? 0;
  const running = box.start(args);
  const handled = [];
  proxy.faults[method] = (exchange) => {
    if (exchange.count < before + nth) return exchange.pass();
    running.child.kill("SIGKILL");
    return handled[handled.push(meanwhile(exchange)) - 1];
  };
  const outcome = await running.done;
  await Promise.all(handled);
  delete proxy.faults[method];
  if (outcome.signal !== "SIGKILL")
    throw new Error(`the command ended by itself: ${outcome.stdout}${outcome.stderr}`);
}
