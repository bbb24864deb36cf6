import { createServer as createHttp2Server } from "node:http2";
import { connect, createServer } from "node:net";
import { Timestamp } from "@google-cloud/firestore";
import { expect, it } from "vitest";
import { listen } from "../support/loopback.ts";
import { until } from "../support/sandbox.ts";
import { anyEmulator, database, numbered, onEachEmulator } from "./support/firestore.ts";

/** Starts a watch and waits until it is live. `sees(n)` waits for its nth event. */
async function watching(box, ...args) {
  const running = box.start(["watch", ...args, "--for", "10m"]);
  await until(() => running.soFar().stderr.includes("watching"));
  return { ...running, sees: (count) => until(() => running.soFar().stdout.split("\n").length > count) };
}

const summary = ({ records }) => records.map(({ event, path }) => `${event} ${path}`);

onEachEmulator("watch", (emulator) => {
  it("prints what enters, changes in and leaves a query, exactly as get would", async () => {
    const at = new Timestamp(-5, 1000);
    const box = await database(emulator, { "c/old": { at }, "c/other": { at: null } });
    const watch = await watching(
      box,
      "c",
      "--where",
      "at == 1969-12-31T23:59:55.000001Z",
      "--max-events",
      "4",
    );
    const data = `{"at":{"$timestamp":"1969-12-31T23:59:55.000001Z"},"big":9007199254740993,"bytes":{"$bytes":"AAE="},"empty":["",0,false,null,{}],"far":{"$reference":"projects/${box.project}/databases/x/documents/a/b"},"geo":{"$geo":{"lat":0,"lng":2.5}},"nan":{"$double":"NaN"},"v":{"$vector":[0.5]},"whole":1.0}`;
    await box.ok(["set", "c/new", "--data", data]);
    await watch.sees(2);
    await box.seed({ "c/old": { at, more: true } });
    await watch.sees(3);
    await box.seed({ "c/old": {} });
    const result = await watch.done;
    expect([result.code, summary(result)]).toEqual([
      0,
      ["added c/old", "added c/new", "modified c/old", "removed c/old"],
    ]);
    expect(result.records.map(({ initial }) => initial)).toEqual([true, undefined, undefined, undefined]);
    expect(result.stdout).toContain(`"data":${data},`);
  });

  it("survives a dropped connection, and reports what happened meanwhile once", async () => {
    const box = await database(emulator, { "c/gone": {}, "c/kept": {}, "c/edited": {} });
    const clients = [];
    let open = Promise.resolve();
    const tunnel = createServer(async (client) => {
      clients.push(client.on("error", () => {}));
      await open;
      const server = connect(Number(emulator.host.split(":")[1]), "127.0.0.1").on("error", () => {});
      client
        .on("close", () => server.destroy())
        .pipe(server)
        .pipe(client);
    });
    const watch = await watching(
      box,
      "c",
      "--changes-only",
      "--max-events",
      "4",
      "--emulator",
      await listen(tunnel),
    );

    const outage = Promise.withResolvers();
    open = outage.promise;
    for (const client of clients) client.resetAndDestroy();
    await box.db
      .batch()
      .delete(box.db.doc("c/gone"))
      .set(box.db.doc("c/edited"), { v: 1 })
      .set(box.db.doc("c/new"), {})
      .commit();
    outage.resolve();
    await watch.sees(3);
    await box.seed({ "c/last": {} });
    expect(summary(await watch.done).sort()).toEqual([
      "added c/last",
      "added c/new",
      "modified c/edited",
      "removed c/gone",
    ]);
  });
});

/** A way to the emulator that `cut` breaks. Later connections are accepted and never answered. */
async function breakableTunnel() {
  const clients = [];
  const tunnel = createServer((client) => {
    if (clients.push(client.on("error", () => {})) > 1) return;
    const server = connect(Number(anyEmulator.host.split(":")[1]), "127.0.0.1").on("error", () => {});
    client.on("close", () => server.destroy());
    client.pipe(server).pipe(client);
  });
  return { host: await listen(tunnel), cut: () => clients[0].resetAndDestroy() };
}

it("exits 6 where its time runs out while it is cut off", async () => {
  const box = await database();
  const { host, cut } = await breakableTunnel();
  const running = box.start(["watch", "c", "--for", "4s", "--emulator", host]);
  running.child.stderr.once("data", cut);
  expect((await running.done).code).toBe(6);
});

it("exits 6 where the server answers and never catches up", async () => {
  const box = await database();
  // One gRPC message, a ListenResponse whose target change is ADD.
  const added = Buffer.from([0, 0, 0, 0, 4, 0x12, 2, 0x08, 1]);
  const server = createHttp2Server().on("stream", (stream) => {
    stream.on("error", () => {}).respond({ ":status": 200, "content-type": "application/grpc" });
    stream.write(added);
  });
  const host = await listen(server);
  expect((await box.run(["watch", "c", "--emulator", host, "--timeout", "300ms"])).code).toBe(6);
});

it("reaches an emulator directly, whatever https_proxy says", async () => {
  const box = await database(undefined, { "c/d": {} });
  const env = { https_proxy: box.env.HTTPS_PROXY, NO_PROXY: "" };
  expect(summary(await box.ok(["watch", "c", "--max-events", "1"], { env }))).toEqual(["added c/d"]);
});

it("ends by itself after --for, or by default after 50 events", async () => {
  const box = await database(undefined, numbered("c", 60));
  expect(summary(await box.ok(["watch", "c/i0001", "--for", "100ms"]))).toEqual(["added c/i0001"]);
  const { records, notices } = await box.ok(["watch", "c"]);
  expect([records.length, notices]).toEqual([50, [expect.stringContaining("--changes-only")]]);
});

it("ends on Ctrl-C, and exits 6 where the server never answers", async () => {
  const box = await database();
  const watch = await watching(box, "c");
  watch.child.kill("SIGINT");
  expect((await watch.done).code).toBe(130);
  const silent = await listen(createServer((socket) => socket.on("error", () => {})));
  expect((await box.run(["watch", "c", "--emulator", silent, "--timeout", "100ms"])).code).toBe(6);
});
