import { Exit, type Fault, QuiverError, usageError } from "../../../base/error.ts";
import { isRecord, tryParseJson } from "../../../base/json/json.ts";
import { secret } from "../../../base/secrets.ts";
import { credentialedEndpoint, type HttpReply, send } from "../../../google/http.ts";
import { credentialsError } from "../../../google/identity.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { Settings } from "../../../state/settings.ts";
import type { Part, RequestSettings } from "../request.ts";
import { ANTHROPIC } from "./anthropic.ts";
import { OPENAI } from "./openai.ts";
import type { Medium, Vendor } from "./vendor.ts";

const IMAGE = /^image\/(png|jpeg|gif|webp)$/;
const LONGEST_MESSAGE = 500;

/** Undefined for a model of Google's. */
export function vendorOf(model: string): Vendor | undefined {
  return [ANTHROPIC, OPENAI].find(({ models }) => models.test(model));
}

/** `publicUrls` are those that the user gave. Any other URI is a file at Google, which no one else can read. */
function vendorPart(part: Part, { name }: Vendor, publicUrls: string[]): { text: string } | Medium {
  if ("text" in part) return part;
  const { mimeType } = part;
  if ("uri" in part && !publicUrls.includes(part.uri)) {
    throw usageError(
      `${name} cannot count a file that is kept at Google, or is so large that it must be`,
      "Give local files of up to 8 MiB each and 14 MiB in all, or a public https URL.",
    );
  }
  if (!IMAGE.test(mimeType) && mimeType !== "application/pdf") {
    throw usageError(
      `${name} cannot count ${mimeType}`,
      "Give text, a PDF, or a PNG, JPEG, GIF or WebP image.",
    );
  }
  const kind = IMAGE.test(mimeType) ? "image" : "document";
  return "uri" in part ? { kind, mimeType, url: part.uri } : { kind, mimeType, data: part.data };
}

function keyFor({ name, keys }: Vendor, settings: Settings): string {
  const found = settings.find(...keys);
  const hint = `Set ${keys[0]} to a key from ${name}.`;
  if (!found) throw credentialsError(`no ${name} API key is set`, hint);
  const key = secret(found.value.trim());
  if (!/^[!-~]+$/.test(key)) throw credentialsError(`${found.source} does not hold an API key`, hint);
  return key;
}

function faultFor(status: number, { name, keys, baseUrl }: Vendor): Omit<Fault, "message"> {
  if (status === 401 || status === 403) {
    const code = status === 401 ? "UNAUTHENTICATED" : "PERMISSION_DENIED";
    return { exit: Exit.access, code, hint: `Check ${keys[0]}.` };
  }
  if (status === 404) {
    const hint = `Check the model's id with ${name}, and ${baseUrl.setting} if it is set: its default is ${baseUrl.default}`;
    return { exit: Exit.notFound, code: "NOT_FOUND", hint };
  }
  if (status === 408 || status === 429 || status >= 500)
    return {
      exit: Exit.later,
      code: status === 429 ? "RESOURCE_EXHAUSTED" : "UNAVAILABLE",
      hint: "Try again later.",
    };
  if (status >= 400)
    return { exit: Exit.usage, code: "INVALID_ARGUMENT", hint: "Fix what the message names." };
  const hint = `Set ${baseUrl.setting} to the API's own address. A redirect is not followed, since the key would go with it.`;
  return { exit: Exit.failed, code: "UNREADABLE_REPLY", hint };
}

async function readCount(reply: HttpReply, vendor: Vendor): Promise<number> {
  const json = tryParseJson(await reply.text());
  const { input_tokens: tokens, error } = isRecord(json) ? json : {};
  if (reply.status === 200 && typeof tokens === "number" && Number.isSafeInteger(tokens)) return tokens;
  const said = isRecord(error) && typeof error.message === "string" ? error.message : "no count came";
  throw new QuiverError({
    ...faultFor(reply.status, vendor),
    message: `${vendor.name} answered ${reply.status}: ${said.slice(0, LONGEST_MESSAGE)}`,
    retryAfterSeconds: Number(reply.headers.get("retry-after")) || undefined,
  });
}

export interface VendorCount {
  model: string;
  parts: Part[];
  settings: RequestSettings;
  /** The `--file` values as they were given. */
  sources: string[];
}

/** One request to the vendor's counting endpoint, which is free. It carries that vendor's key and no other. */
export async function countWithVendor(runtime: Runtime, vendor: Vendor, asked: VendorCount): Promise<number> {
  const { model, parts, settings, sources } = asked;
  const custom = runtime.settings.find(vendor.baseUrl.setting);
  const url = (custom ? credentialedEndpoint(custom) : vendor.baseUrl.default) + vendor.path;
  const publicUrls = sources.filter((source) =>
    /^https?:\/\/(?!generativelanguage\.googleapis\.com)/i.test(source),
  );
  const body = vendor.body(
    model,
    parts.map((part) => vendorPart(part, vendor, publicUrls)),
    settings,
  );
  const headers = async () => vendor.headers(keyFor(vendor, runtime.settings), runtime.settings);
  return readCount(await send({ method: "POST", url, body, headers }, runtime), vendor);
}
