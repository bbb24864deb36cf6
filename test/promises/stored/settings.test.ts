import { expect } from "vitest";
import { fakeAdmin, TOKEN } from "../../fs-admin/fake/server.ts";
import { textSandbox } from "../../gen-text/service.ts";
import { API_KEY } from "../../support/gemini/fake.ts";
import { replyJson, serve } from "../../support/loopback.ts";
import { sandbox } from "../../support/sandbox.ts";
import { ok, run } from "../support/programs.ts";
import { capture, restore, storedFormat } from "../support/sample.ts";

storedFormat(
  "config",
  async () => {
    const box = await sandbox();
    const env = {
      GEMINI_API_KEY: API_KEY,
      GOOGLE_GEMINI_BASE_URL: "{{gemini}}",
      QUIVER_TEXT_MODEL: "gemini-a",
      QUIVER_GEMINI_ATTEMPTS: 2,
      GOOGLE_CLOUD_PROJECT: "demo-app",
      GOOGLE_OAUTH_ACCESS_TOKEN: TOKEN,
      QUIVER_FIRESTORE_URL: "{{firestore}}",
      QUIVER_READ_ONLY: true,
    };
    box.writeConfig({ version: 1, env });
    return capture(box);
  },
  {
    async "it gives the key, model, project, endpoints and guard"(sample) {
      const [{ fake, asked }, admin, box] = [await textSandbox(), await fakeAdmin(), await sandbox()];
      restore(box, sample, { gemini: fake.url, firestore: admin.box.env.QUIVER_FIRESTORE_URL });
      expect(await ok(box, "gen-text ask Hello")).toMatchObject({ stdout: "Hello.\n", notices: [] });
      expect(asked()).toMatchObject([{ model: "gemini-a" }]);
      await ok(box, "fs-admin get-database");
      expect(admin.sent("GetDatabase")).toEqual([{ name: "projects/demo-app/databases/(default)" }]);
      expect((await run(box, "fs-admin create-database orders --location nam5")).code).toBe(9);
    },
  },
);

/** A token service and an Admin API with no databases, on one port. */
async function signedIn() {
  const server = await serve(({ url }, response) =>
    replyJson(
      response,
      url === "/token"
        ? { access_token: "token-from-the-cache", expires_in: 3600, token_type: "Bearer" }
        : {},
    ),
  );
  const box = await sandbox("fs-admin", {
    QUIVER_FIRESTORE_URL: server.url,
    GOOGLE_CLOUD_PROJECT: "demo-app",
  });
  return { box, server };
}

storedFormat(
  "token-cache",
  async () => {
    const { box, server } = await signedIn();
    const user = {
      type: "authorized_user",
      client_id: "id",
      client_secret: "dummy-secret",
      refresh_token: "dummy-refresh",
    };
    const text = JSON.stringify({ ...user, token_uri: `${server.url}/token` });
    const path = box.write("../home/.config/gcloud/application_default_credentials.json", text);
    await ok(box, "fs-admin list-databases");
    return capture(box, {
      names: { host: server.host },
      digests: [
        [path, 32],
        [text, 64],
      ],
    });
  },
  {
    async "the token is sent, and no other is asked for"(sample) {
      const { box, server } = await signedIn();
      restore(box, sample, { host: server.host });
      await ok(box, "fs-admin list-databases");
      expect(server.requests.map(({ headers }) => headers.authorization)).toEqual([
        "Bearer token-from-the-cache",
      ]);
    },
  },
);
