import { on, once } from "node:events";
import { PassThrough } from "node:stream";
import wavefile from "wavefile";
import { WebSocketServer } from "ws";
import { geminiSandbox, refusal } from "../support/gemini/fake.ts";
import { until } from "../support/sandbox.ts";

const PATHS = {
  "/ws/google.ai.generativelanguage.v1beta.GenerativeService.BidiGenerateContent": "gemini",
  "/ws/google.cloud.aiplatform.v1beta1.LlmBidiService/BidiGenerateContent": "vertex",
};

/** Why the real service would close the connection on this message, if it would. */
function objection({ backend, setup, received }, message) {
  const [kind, ...others] = Object.keys(message);
  if (others.length > 0 || (kind === "setup") === Boolean(setup))
    return "Request contains an invalid argument.";
  if (backend === "gemini" && message.setup?.sessionResumption?.transparent !== undefined)
    return 'Invalid JSON payload received. Unknown name "transparent"';
  if (/\/locations\/global\/.*gemini-3\.8-live/.test(message.setup?.model))
    return "Publisher Model was not found.";
  const seeded = received.some(({ clientContent }) => clientContent?.turnComplete);
  const announced = setup?.historyConfig?.initialHistoryInClientContent;
  if (announced && !seeded && !message.clientContent) return "The initial history is not complete.";
  const isHistory = message.clientContent?.turns?.some(({ role }) => role === "model");
  if (backend === "vertex" && isHistory && !announced && !setup.sessionResumption?.handle)
    return "Initial history needs historyConfig.";
  const input = message.realtimeInput ?? {};
  const marked = setup?.realtimeInputConfig?.automaticActivityDetection?.disabled;
  if (marked ? input.audioStreamEnd : (input.activityStart ?? input.activityEnd))
    return "Explicit activity control does not match automatic activity detection.";
  if (input.audio && (!/^audio\/pcm;rate=\d+$/.test(input.audio.mimeType) || pcmOf([message]).length % 2))
    return "Invalid audio.";
  return undefined;
}

/** The server's end of one connection, which a test drives by hand. */
class Peer {
  received = [];
  inbox = new PassThrough({ objectMode: true, highWaterMark: 2 ** 20 });
  messages = this.inbox[Symbol.asyncIterator]();

  constructor(socket, request, backend) {
    Object.assign(this, { socket, request, backend, closed: once(socket, "close") });
    socket.on("close", () => this.inbox.end());
    socket.on("message", (data) => {
      const message = JSON.parse(data);
      const reason = objection(this, message);
      if (reason) return socket.close(1007, reason);
      if (message.setup) this.setup = message.setup;
      else this.received.push(message);
      this.inbox.write(message);
    });
  }

  /** The client's next message, or undefined once it has gone. */
  async next() {
    return (await this.messages.next()).value;
  }

  /** Reads up to and including the first message that matches. */
  async readUntil(matches) {
    const messages = [await this.next()];
    while (!matches(messages.at(-1))) messages.push(await this.next());
    return messages;
  }

  /** Google sends its JSON in binary frames. */
  send(...messages) {
    const write = (message) => (done) => this.socket.send(Buffer.from(JSON.stringify(message)), done);
    return Promise.all(messages.map((message) => new Promise(write(message))));
  }

  /** Ends the connection with no close frame, after all that was sent. */
  drop() {
    this.request.socket.end();
  }
}

/** Serves the Live API on an HTTP server. `refuse` holds raw HTTP replies for the next upgrades. */
export function fakeLive(server, accepted = undefined) {
  const sockets = new WebSocketServer({ noServer: true });
  const arrivals = on(sockets, "peer");
  const live = {
    peers: [],
    refuse: [],
    /** The next connection, once its setup is in. */
    async connection() {
      const [peer] = (await arrivals.next()).value;
      await peer.next();
      return peer;
    },
    async accept() {
      const peer = await live.connection();
      peer.send({ setupComplete: {} });
      return peer;
    },
  };
  server.on("upgrade", (request, raw, head) => {
    raw.on("error", () => {});
    const backend = PATHS[request.url];
    const refused = refusal({ backend, project: true, headers: request.headers }, accepted);
    const [status, body = ""] = backend ? (live.refuse.shift() ?? []) : [404];
    if (status) return raw.end(`HTTP/1.1 ${status} Refused\r\ncontent-length: ${body.length}\r\n\r\n${body}`);
    sockets.handleUpgrade(request, raw, head, (socket) => {
      socket.on("error", () => {});
      if (refused) return socket.close(refused[0] === 400 ? 1007 : 1008, refused[2]);
      const peer = new Peer(socket, request, backend);
      live.peers.push(peer);
      sockets.emit("peer", peer);
    });
  });
  return live;
}

export async function liveSandbox(options = {}) {
  const { fake, box } = await geminiSandbox("gen-live", options);
  const live = fakeLive(fake.server, fake.accepted);
  /** Starts `stream -`, to be written to and watched as it runs. */
  function startStream(...flags) {
    const run = box.start(["stream", "-", ...flags]);
    const events = () => run.soFar().stdout.split("\n").slice(0, -1).map(JSON.parse);
    return {
      ...run,
      write: (...lines) => run.child.stdin.write(jsonLines(...lines)),
      saw: (type, count = 1) => until(() => events().filter((event) => event.type === type).length >= count),
      end: () => run.child.stdin.end() && run.done,
    };
  }
  return { fake, box, live, startStream };
}

export const jsonLines = (...lines) => lines.map((line) => `${JSON.stringify(line)}\n`).join("");
export const content = (serverContent) => ({ serverContent });
export const heard = (text) => content({ inputTranscription: { text } });
export const said = (text) => content({ outputTranscription: { text } });
export const handle = (newHandle, more = {}) => ({
  sessionResumptionUpdate: { newHandle, resumable: true, ...more },
});
export const call = (id, name, args = {}) => ({ toolCall: { functionCalls: [{ id, name, args }] } });
export const GENERATED = content({ generationComplete: true });
export const INTERRUPTED = content({ interrupted: true });
export const DONE = content({ turnComplete: true });

export function sound(bytes) {
  const inlineData = { mimeType: "audio/pcm;rate=24000", data: Buffer.from(bytes).toString("base64") };
  return content({ modelTurn: { parts: [{ inlineData }] } });
}

/** The audio in a client's messages. */
export function pcmOf(messages) {
  return Buffer.concat(
    messages.map(({ realtimeInput }) => Buffer.from(realtimeInput?.audio?.data ?? "", "base64")),
  );
}

/** A WAV file from an independent library. `channels` holds one array of samples for each. */
export function wavOf(rate, depth, ...channels) {
  const wav = new wavefile.WaveFile();
  wav.fromScratch(channels.length, rate, depth, channels);
  return Buffer.from(wav.toBuffer());
}

/** The format and samples of a WAV file, as that library reads them. */
export function parseWav(bytes) {
  const { fmt, data, chunkSize } = new wavefile.WaveFile(bytes);
  return { ...fmt, riffSize: chunkSize, dataSize: data.chunkSize, pcm: Buffer.from(data.samples) };
}

/** A tool that runs a line of shell. */
export const shellTool = (name, script) => ({ name, description: name, command: ["/bin/sh", "-c", script] });
