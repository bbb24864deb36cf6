import { generateKeyPairSync } from "node:crypto";
import { describe, expect, it } from "vitest";
import { ACCESS_TOKEN, dropping, failing, rateLimited } from "../support/gemini/fake.ts";
import { replyOf } from "../support/gemini/images.ts";
import { replyJson, serve } from "../support/loopback.ts";
import { until } from "../support/sandbox.ts";
import { MODEL, studio } from "./setup.ts";

const DRAW = ["generate", "a fox"];
const overloaded = failing(503, "UNAVAILABLE", "The model is overloaded.");
const onlyOn = (model, failure) => (request, response) =>
  request.params.model === model ? failure(request, response) : replyOf();

describe("retries", () => {
  it("outlast a proxy's page, an empty body and a broken connection", async () => {
    const page = (_request, response) => response.writeHead(502).end("<h1>Bad Gateway</h1>");
    const empty = (_request, response) => response.writeHead(408).end();
    const { fake, box } = await studio([page, empty, dropping, overloaded, replyOf()]);
    await box.ok(DRAW);
    expect(fake.requests).toHaveLength(5);
  });

  it("wait as long as a 429 asks, with a progress line", async () => {
    const { fake, box } = await studio([rateLimited({ retryDelay: "1.2s" }), replyOf()]);
    expect((await box.ok(DRAW)).stderr).toContain('"progress":"waiting 2 s');
    expect(fake.requests[1].time - fake.requests[0].time).toBeGreaterThanOrEqual(1200);
  });

  it("begin a wait of 38 s, which Ctrl-C ends", async () => {
    const { fake, box } = await studio([rateLimited({ retryDelay: "38s" })]);
    const run = box.start(DRAW);
    await until(() => run.soFar().stderr.includes("waiting 38 s"));
    run.child.kill("SIGINT");
    expect([(await run.done).code, fake.requests.length]).toEqual([130, 1]);
  });

  it.each([["--max-wait=37s"], ["--no-wait"]])("do not begin that wait with %s", async (flag) => {
    const { fake, box } = await studio([rateLimited({ retryDelay: "38s" })]);
    const { code, error } = await box.run([...DRAW, flag]);
    expect([code, error.retryAfterSeconds, fake.requests.length]).toEqual([6, 38, 1]);
  });

  it("are not spent on a zero quota, even with RetryInfo", async () => {
    const { fake, box } = await studio([
      rateLimited({ quotaId: "RequestsPerDay-FreeTier", limit: 0, retryDelay: "0s" }),
    ]);
    const { code, error } = await box.run(DRAW);
    expect([code, error.code, error.retryAfterSeconds, fake.requests.length]).toEqual([
      3,
      "ZERO_QUOTA",
      undefined,
      1,
    ]);
    expect(error.hint).toContain("billing");
  });

  it("are not spent on a daily quota that says to retry in seconds", async () => {
    const { fake, box } = await studio([
      rateLimited({ quotaId: "GenerateRequestsPerDayPerProjectPerModel", retryDelay: "0s" }),
    ]);
    for (const { code, error } of [await box.run(DRAW), await box.run(DRAW)]) {
      expect([code, error.code, error.resetsAt]).toEqual([
        6,
        "DAILY_QUOTA",
        expect.stringMatching(/T0[78]:00:00.000Z$/),
      ]);
    }
    expect(fake.requests).toHaveLength(1);
  });

  it("are not spent on a call that timed out, which may be billed", async () => {
    const { box, quota } = await studio([() => {}]);
    expect((await box.run([...DRAW, "--timeout", "100ms"])).error.code).toBe("DEADLINE_EXCEEDED");
    expect((await quota("usage")).record.calls).toBe(1);
  });
});

describe("--fallback-model", () => {
  it("answers once the breaker has opened, and says so", async () => {
    const { fake, box } = await studio([onlyOn(MODEL, overloaded)]);
    const { error } = await box.run(DRAW);
    expect([error.code, error.retryAfterSeconds > 60]).toEqual(["UNAVAILABLE", true]);
    expect((await box.run(DRAW)).error.code).toBe("CIRCUIT_OPEN");
    const { record, notices } = await box.ok([...DRAW, "--fallback-model", "other"]);
    expect([record.model, notices.at(-1)]).toEqual(["other", `other answered in place of ${MODEL}.`]);
    expect(fake.requests.map(({ params }) => params.model)).toEqual([...Array(5).fill(MODEL), "other"]);
  });

  it.each([
    ["a 429, without waiting", rateLimited({ retryDelay: "100s" })],
    ["a zero quota", rateLimited({ quotaId: "RequestsPerMinute", limit: 0 })],
    ["a retired model", failing(404, "NOT_FOUND", "models/x is not found")],
  ])("moves on from %s", async (_name, failure) => {
    const { fake, box } = await studio([onlyOn(MODEL, failure)]);
    expect([
      (await box.ok([...DRAW, "--fallback-model", "other"])).record.model,
      fake.requests.length,
    ]).toEqual(["other", 2]);
  });
});

describe("credentials", () => {
  it("are asked for by name where there are none", async () => {
    const { fake, box } = await studio(undefined, { env: { GEMINI_API_KEY: "" } });
    const { code, error } = await box.run(DRAW);
    expect([code, error.hint, fake.requests]).toEqual([3, expect.stringContaining("GEMINI_API_KEY"), []]);
  });

  it("of a service account give one token to several runs, and a new one after a 401", async () => {
    let token = ACCESS_TOKEN;
    const oauth = await serve((_request, response) =>
      replyJson(response, { access_token: token, expires_in: 3600 }),
    );
    const { fake, box } = await studio();
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const account = {
      ...{
        type: "service_account",
        project_id: "from-key",
        client_email: "a@from-key.iam.gserviceaccount.com",
      },
      ...{
        private_key: privateKey.export({ type: "pkcs8", format: "pem" }),
        token_uri: `${oauth.url}/token`,
      },
    };
    const env = {
      GEMINI_API_KEY: "",
      VERTEX_SERVICE_ACCOUNT: box.write("key.json", account),
      VERTEX_LOCATION: "us-east1",
      GOOGLE_CLOUD_QUOTA_PROJECT: "payer",
    };
    await box.ok(DRAW, { env });
    await box.ok(DRAW, { env });
    expect(oauth.requests).toHaveLength(1);
    expect(fake.requests[1]).toMatchObject({
      url: `/v1beta1/projects/from-key/locations/us-east1/publishers/google/models/${MODEL}:generateContent`,
      headers: { "x-goog-user-project": "payer" },
    });
    token = "a-second-access-token";
    fake.accepted.tokens = [token];
    await box.ok(DRAW, { env });
    expect(oauth.requests).toHaveLength(2);
  });
});
