import { once } from "node:events";
import { connect, createServer, type Server, type Socket } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { generate } from "selfsigned";

export interface DistantServer {
  /** HOST:PORT, on loopback. */
  host: string;
  /** The certificate to trust, as PEM. */
  certificate: string;
  stop(): void;
}

export async function listenOnLoopback(server: Server): Promise<number> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = server.address();
  if (address === null || typeof address === "string") throw new Error("no port was assigned");
  return address.port;
}

/** Timers of one length fire in the order that they were set, so the bytes keep theirs. */
function pipeAfter(delayMs: number, from: Socket, to: Socket): void {
  from.on("data", (chunk) => setTimeout(() => to.write(chunk), delayMs));
  from.on("close", () => setTimeout(() => to.destroy(), delayMs));
}

/**
 * Puts TLS and a round trip in front of a plain server on loopback. It passes bytes on unread, so that a
 * client chooses HTTP/1.1 or HTTP/2 as it would with Google: the emulators take both on one port.
 */
export async function distantServer(upstream: string, roundTripMs: number): Promise<DistantServer> {
  const { cert, private: key } = await generate([{ name: "commonName", value: "Quiver benchmark" }], {
    keyType: "ec",
    algorithm: "sha256",
    extensions: [
      { name: "basicConstraints", cA: true },
      { name: "subjectAltName", altNames: [{ type: 2, value: "localhost" }] },
    ],
  });
  const open = new Set<Socket>();
  const tracked = (socket: Socket) => {
    open.add(socket);
    // A client that exits resets its connection.
    return socket
      .setNoDelay()
      .on("error", () => socket.destroy())
      .on("close", () => open.delete(socket));
  };
  const dial = (port: number) => tracked(connect(port, "127.0.0.1"));

  const tls = createTlsServer({ cert, key, ALPNProtocols: ["h2", "http/1.1"] }, (client) => {
    const server = dial(Number(new URL(`http://${upstream}`).port));
    tracked(client)
      .on("close", () => server.destroy())
      .pipe(server)
      .pipe(client);
  });
  const tlsPort = await listenOnLoopback(tls);

  const relay = createServer((client) => {
    const server = dial(tlsPort);
    pipeAfter(roundTripMs / 2, server, tracked(client));
    // On loopback the TCP handshake is over at once. Over a network, no byte could leave before this.
    setTimeout(() => pipeAfter(roundTripMs / 2, client, server), roundTripMs);
  });
  return {
    host: `localhost:${await listenOnLoopback(relay)}`,
    certificate: cert,
    stop() {
      for (const socket of open) socket.destroy();
      relay.close();
      tls.close();
    },
  };
}
