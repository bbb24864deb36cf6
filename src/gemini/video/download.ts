import { Exit, QuiverError } from "../../base/error.ts";
import { apiError } from "../../google/api-error.ts";
import { connectionError, type HttpReply, isLoopback, NetworkError, send } from "../../google/http.ts";
import type { Runtime } from "../../state/runtime.ts";
import { authHeaders } from "../client/backend.ts";
import { replyError } from "../client/errors.ts";
import type { Gemini } from "../client/gemini.ts";
import { getFile } from "../shared/files/files.ts";
import { objectUrl, parseStorageUri, storageEndpoint } from "../shared/files/storage-uri.ts";
import { untilActive } from "../shared/files/upload.ts";
import { isNotFound } from "../shared/jobs/job-id.ts";
import type { PartFile } from "./part-file.ts";

const GEMINI_ORIGIN = "https://generativelanguage.googleapis.com";
const MOST_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const PARTIAL = 206;
const PAST_THE_END = 416;

interface Address {
  url: URL;
  /** Whether it is one of the user's own endpoints, which alone are sent credentials. */
  trusted: boolean;
  /** As the Files API states it, for a reply that does not. */
  size?: number;
}

export function downloadError(message: string): QuiverError {
  return new QuiverError({
    exit: Exit.failed,
    code: "DOWNLOAD_FAILED",
    message,
    hint: "Check any proxy between you and Google.",
  });
}

/** Fetches a video by its URI into a part file, going on from whatever that holds. */
export class Download {
  private readonly runtime: Runtime;
  private readonly gemini: Gemini;
  private readonly part: PartFile;

  constructor(runtime: Runtime, gemini: Gemini, part: PartFile) {
    this.runtime = runtime;
    this.gemini = gemini;
    this.part = part;
  }

  async from(uri: string): Promise<void> {
    const address = await this.locate(uri);
    let furthest = this.part.size;
    // A connection that got further than any before it does not count against the attempts.
    const attempt = async () => {
      try {
        const { credentials } = this.gemini.backend;
        const request = () => this.request(address);
        if (await this.receive(address, await (credentials?.withFreshToken(request) ?? request())))
          return true;
        throw connectionError(address.url.href, "the video ended early");
      } catch (error) {
        if (!(error instanceof NetworkError) || this.part.size <= furthest) throw error;
        furthest = this.part.size;
        return false;
      }
    };
    for (let whole = false; !whole; ) whole = await this.gemini.free(attempt);
  }

  private async locate(uri: string): Promise<Address> {
    const { runtime, gemini } = this;
    const { endpoint, apiVersion, kind } = gemini.backend;
    if (uri.startsWith("gs://")) {
      const url = new URL(objectUrl(storageEndpoint(runtime.settings), parseStorageUri(uri)));
      return { url, trusted: kind === "vertex" };
    }
    const url = URL.parse(uri, `${endpoint}/${apiVersion}/`);
    if (!url) throw downloadError("the video's URI cannot be read");
    const trusted = url.origin === new URL(endpoint).origin;
    // Behind a proxy the URI still names Google's host.
    const isOurs = kind === "gemini" && (trusted || url.origin === GEMINI_ORIGIN);
    const name = isOurs ? url.pathname.match(/\/(files\/[\w-]+)(:download)?$/)?.[1] : undefined;
    if (!name) return { url, trusted };
    // Whether a file that is not found has expired, the download itself will tell.
    const found = await getFile(gemini, name).catch((error: unknown) => {
      if (isNotFound(error)) return undefined;
      throw error;
    });
    const size = Number(found && (await untilActive(runtime, gemini, found)).sizeBytes) || undefined;
    return { url: new URL(`${endpoint}/${apiVersion}/${name}:download?alt=media`), trusted: true, size };
  }

  /** Follows redirects. Credentials stay behind from the first one that leaves their origin. */
  private async request(start: Address): Promise<HttpReply> {
    const { backend } = this.gemini;
    const range = this.part.size > 0 ? { range: `bytes=${this.part.size}-` } : undefined;
    let { url, trusted } = start;
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      this.assertSecure(url);
      const signature = trusted ? await authHeaders(backend) : {};
      const headers = async () => ({ "accept-encoding": "identity", ...range, ...signature });
      const reply = await send({ method: "GET", url: url.href, headers }, this.runtime);
      const { status } = reply;
      if (status === 200 || status === PARTIAL || status === PAST_THE_END) return reply;
      const text = await reply.text();
      const location = REDIRECTS.includes(status) ? reply.headers.get("location") : null;
      const next = location === null ? null : URL.parse(location, url.href);
      if (!next) {
        if (trusted && status === 401 && backend.credentials) throw apiError(status, text);
        const error = replyError(text, { httpStatus: status, headers: reply.headers });
        throw trusted || error.retryable ? error : downloadError(`${url.host} answered ${status}`);
      }
      trusted &&= next.origin === url.origin;
      url = next;
    }
    throw downloadError(`the download was redirected more than ${MOST_REDIRECTS} times`);
  }

  private assertSecure({ protocol, hostname, host }: URL): void {
    const isLocal = isLoopback(hostname) && isLoopback(new URL(this.gemini.backend.endpoint).hostname);
    if (protocol === "https:" || (protocol === "http:" && isLocal)) return;
    throw downloadError(`the download points to ${protocol}//${host}, which is not https`);
  }

  /** Whether the part file is whole after this reply. */
  private async receive({ url, size }: Address, reply: HttpReply): Promise<boolean> {
    const { part, runtime } = this;
    const { status, headers } = reply;
    const [, first, length] =
      headers.get("content-range")?.match(/^bytes (?:(\d+)-\d+|\*)\/(\d+|\*)$/i) ?? [];
    if (status === PAST_THE_END || (status === PARTIAL && Number(first) !== part.size)) {
      if (status === PAST_THE_END && part.size > 0 && Number(length) === part.size) return true;
      part.clear();
      throw connectionError(url.href, "it sent another range than was asked for");
    }
    if (status !== PARTIAL) part.clear();
    const stated =
      status === PARTIAL ? length : !headers.has("content-encoding") && headers.get("content-length");
    const total = Number(stated) || size;
    for await (const bytes of reply.bytes()) {
      part.append(bytes);
      runtime.progress("downloading the video", total === undefined ? undefined : { done: part.size, total });
    }
    return total === undefined || part.size === total;
  }
}
