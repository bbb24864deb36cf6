import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect } from "node:net";
import { generate } from "selfsigned";
import { listen, recording } from "./loopback.ts";

const GOOGLE_HOSTS = ["firestore", "oauth2", "sts", "iamcredentials"].map((name) => `${name}.googleapis.com`);
let made = null;

/** A throwaway certificate for loopback and for the Google hosts that the tunnel below stands in for. */
export function certificate() {
  const altNames = [
    { type: 7, ip: "127.0.0.1" },
    ...["localhost", ...GOOGLE_HOSTS].map((value) => ({ type: 2, value })),
  ];
  made ??= generate([{ name: "commonName", value: "Quiver test" }], {
    algorithm: "sha256",
    extensions: [
      { name: "basicConstraints", cA: true },
      { name: "subjectAltName", altNames },
    ],
  });
  return made;
}

/** An HTTPS server on loopback that the sandbox trusts. Otherwise like `serve`. */
export async function serveTls(box, handle) {
  const { cert, private: key } = await certificate();
  const requests = [];
  const host = await listen(createSecureServer({ cert, key }, recording(requests, handle)));
  box.env.NODE_EXTRA_CA_CERTS = box.write("../ca.pem", cert);
  return { host, url: `https://${host}`, requests };
}

/** Makes the sandbox's HTTPS proxy one that ends every tunnel at a loopback server. Returns the hosts asked for. */
export async function tunnelTo(box, { host }) {
  const asked = [];
  const proxy = createServer().on("connect", (request, client) => {
    asked.push(request.url);
    const server = connect(Number(host.split(":")[1]), "127.0.0.1", () =>
      client.write("HTTP/1.1 200 OK\r\n\r\n"),
    );
    client
      .on("error", () => server.destroy())
      .pipe(server)
      .on("error", () => client.destroy())
      .pipe(client);
  });
  box.env.HTTPS_PROXY = `http://${await listen(proxy)}`;
  return asked;
}
