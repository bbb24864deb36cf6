import { randomUUID } from "node:crypto";
import { replyError, replyJson, serve } from "../../support/loopback.ts";
import { sandbox } from "../../support/sandbox.ts";

const TOKEN = "rules-token";
const PROJECT = "projects/my-app";
export const PROJECT_NUMBER = "1234567890";

/** The service gives fewer than were asked for where it likes. */
const PAGE = 3;

class Refusal extends Error {
  constructor(code, status, message) {
    super(message);
    Object.assign(this, { code, status });
  }
}

const invalid = (message) => new Refusal(400, "INVALID_ARGUMENT", message);
const notFound = () => new Refusal(404, "NOT_FOUND", "Requested entity was not found.");

function onlyKeys(message, ...keys) {
  const unknown = Object.keys(message ?? {}).find((key) => !keys.includes(key));
  if (unknown) throw invalid(`Invalid JSON payload received. Unknown name "${unknown}": Cannot find field.`);
  return message;
}

/** It compiles nothing: the word BROKEN is an error, and UNUSED a warning. */
function issuesIn(source) {
  const files = onlyKeys(source, "files")?.files ?? [];
  if (files.length === 0) throw invalid("Request contains an invalid argument.");
  return files.flatMap((file) =>
    onlyKeys(file, "name", "content", "fingerprint")
      .content.split("\n")
      .flatMap((text, index) =>
        [...text.matchAll(/BROKEN|UNUSED/g)].map((found) => ({
          sourcePosition: { fileName: file.name, line: index + 1, column: found.index + 1 },
          description: `Unexpected '${found[0]}'.`,
          severity: found[0] === "BROKEN" ? "ERROR" : "WARNING",
        })),
      ),
  );
}

/** firebaserules.googleapis.com/v1, after its reference and the calls that firebase-tools makes. */
export class FakeRules {
  rulesets = new Map();
  releases = new Map();
  mostRulesets = 2500;
  /** Called with each request and its response. It returns true where it has replied. */
  intercept = undefined;
  clock = Date.parse("2026-01-01T00:00:00Z");

  now() {
    this.clock += 1000;
    return new Date(this.clock).toISOString();
  }

  addRuleset(content, attachmentPoint = undefined, fileName = "firestore.rules") {
    const name = `${PROJECT}/rulesets/${randomUUID()}`;
    const services = [...content.matchAll(/service ([\w.]+)/g)].map(([, service]) => service);
    const source = { files: [{ name: fileName, content }] };
    this.rulesets.set(name, {
      name,
      source,
      createTime: this.now(),
      metadata: { services },
      attachmentPoint,
    });
    return name;
  }

  /** As the console does. Returns the ruleset's id. */
  publish(content, release = "cloud.firestore") {
    const database = /^cloud\.firestore\/(.+)/.exec(release)?.[1];
    const point = database && `firestore.googleapis.com/projects/${PROJECT_NUMBER}/databases/${database}`;
    const rulesetName = this.addRuleset(content, point);
    this.setRelease({ name: `${PROJECT}/releases/${release}`, rulesetName });
    return rulesetName.split("/").at(-1);
  }

  live(release = "cloud.firestore") {
    const ruleset = this.rulesets.get(this.releases.get(`${PROJECT}/releases/${release}`)?.rulesetName);
    return (
      ruleset && { ...ruleset, id: ruleset.name.split("/").at(-1), content: ruleset.source.files[0].content }
    );
  }

  setRelease(release) {
    const { name, rulesetName } = onlyKeys(release, "name", "rulesetName");
    if (!name?.startsWith(`${PROJECT}/releases/`) || !this.rulesets.has(rulesetName))
      throw invalid("Request contains an invalid argument.");
    const updateTime = this.now();
    this.releases.set(name, { createTime: updateTime, ...this.releases.get(name), ...release, updateTime });
    return this.releases.get(name);
  }

  createRuleset(body) {
    const { source, attachmentPoint } = onlyKeys(body, "source", "attachmentPoint");
    const point = new RegExp(`^firestore.googleapis.com/projects/${PROJECT_NUMBER}/databases/[\\w-]+$`);
    if (
      issuesIn(source).some(({ severity }) => severity === "ERROR") ||
      (attachmentPoint && !point.test(attachmentPoint))
    )
      throw invalid("Request contains an invalid argument.");
    if (this.rulesets.size >= this.mostRulesets)
      throw new Refusal(429, "RESOURCE_EXHAUSTED", "Resource has been exhausted (e.g. check quota).");
    const [{ content, name }] = source.files;
    return this.rulesets.get(this.addRuleset(content, attachmentPoint, name));
  }

  page(kind, query) {
    if (Number(query.get("pageSize")) > 100) throw invalid("page_size is too large");
    const all = [...this[kind].values()].map(({ source, ...metadata }) => metadata);
    const start = Number(query.get("pageToken") ?? 0);
    const end = start + (all.length > 100 ? 100 : PAGE);
    return all.length === 0
      ? {}
      : { [kind]: all.slice(start, end), nextPageToken: end < all.length ? `${end}` : undefined };
  }

  answer({ method, url, headers, json }) {
    if (headers.authorization !== `Bearer ${TOKEN}`)
      throw new Refusal(401, "UNAUTHENTICATED", "Invalid credentials.");
    const { pathname, searchParams } = new URL(url, "http://fake");
    const name = pathname.replace("/v1/", "");
    if (!new RegExp(`^${PROJECT}($|[/:])`).test(name))
      throw new Refusal(403, "PERMISSION_DENIED", "The caller does not have permission");
    const call = `${method} ${name.slice(PROJECT.length)}`;
    // Resource Manager's, which shares the endpoint here.
    if (call === "GET ") return { projectId: "my-app", projectNumber: PROJECT_NUMBER };
    if (call === "POST :test") {
      const issues = issuesIn(onlyKeys(json, "source", "testSuite").source);
      return issues.length > 0 ? { issues } : {};
    }
    if (call === "POST /rulesets") return this.createRuleset(json);
    if (call === "GET /rulesets" || call === "GET /releases") return this.page(call.slice(5), searchParams);
    if (call === "POST /releases") {
      if (this.releases.has(json.name))
        throw new Refusal(409, "ALREADY_EXISTS", "Requested entity already exists");
      return this.setRelease(json);
    }
    const found = this.rulesets.get(name) ?? this.releases.get(name);
    if (!found) throw notFound();
    if (method === "GET") return found;
    if (method === "PATCH" && onlyKeys(json, "release", "updateMask").release?.name === name)
      return this.setRelease(json.release);
    if (method !== "DELETE") throw invalid("Request contains an invalid argument.");
    if ([...this.releases.values()].some(({ rulesetName }) => rulesetName === name))
      throw new Refusal(400, "FAILED_PRECONDITION", "The ruleset is referenced by a release.");
    this.rulesets.delete(name);
    return {};
  }
}

/** A sandbox whose project is `my-app`, on a fake of its own. */
export async function projectBox(env = {}) {
  const fake = new FakeRules();
  const { url, requests } = await serve((request, response) => {
    try {
      if (!fake.intercept?.(request, response)) replyJson(response, fake.answer(request));
    } catch (error) {
      replyError(response, error.code ?? 500, error.status ?? "INTERNAL", error.message);
    }
  });
  const account = { GOOGLE_OAUTH_ACCESS_TOKEN: TOKEN, GOOGLE_CLOUD_PROJECT: "my-app" };
  const box = await sandbox("fs-rules", { QUIVER_RULES_URL: url, ...account, ...env });
  const changes = () => requests.filter(({ method, url }) => method !== "GET" && !url.endsWith(":test"));
  return { ...box, fake, requests, changes };
}
