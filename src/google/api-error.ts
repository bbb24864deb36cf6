import { Exit, type ExitCode, QuiverError } from "../base/error.ts";
import { isRecord, tryParseJson } from "../base/json/json.ts";
import { shellCommand } from "../base/shell.ts";

interface StatusMapping {
  exit: ExitCode;
  /** The HTTP statuses that imply it when a reply names no status of its own. */
  http: number[];
  hint: string;
}

const TRY_LATER = "Wait a little and try again.";

/** google.rpc.Code, in the order of its numbers from 1. */
const STATUSES = {
  CANCELLED: { exit: Exit.failed, http: [499], hint: "The server dropped the call. Run it again." },
  UNKNOWN: { exit: Exit.failed, http: [], hint: "Check the endpoint and any proxy between you and it." },
  INVALID_ARGUMENT: {
    exit: Exit.usage,
    http: [400, 413],
    hint: "Fix what the message names; --dry-run shows the request.",
  },
  DEADLINE_EXCEEDED: { exit: Exit.later, http: [408, 504], hint: "Try again, or ask for less at a time." },
  NOT_FOUND: { exit: Exit.notFound, http: [404], hint: "Check the name and --project." },
  ALREADY_EXISTS: {
    exit: Exit.conflict,
    http: [],
    hint: "Choose another id, or change the one that exists.",
  },
  PERMISSION_DENIED: {
    exit: Exit.access,
    http: [403, 407],
    hint: "Check --project, and grant this identity a role that allows the call.",
  },
  RESOURCE_EXHAUSTED: {
    exit: Exit.later,
    http: [429],
    hint: "Wait and try again, or raise the project's quota.",
  },
  FAILED_PRECONDITION: {
    exit: Exit.conflict,
    http: [412],
    hint: "Bring about what the message asks for, then try again.",
  },
  ABORTED: { exit: Exit.conflict, http: [409], hint: "Another writer got in the way. Run it again." },
  OUT_OF_RANGE: { exit: Exit.usage, http: [], hint: "Fix the value that the message names." },
  UNIMPLEMENTED: {
    exit: Exit.failed,
    http: [501],
    hint: "This endpoint lacks the feature. Use one that has it.",
  },
  INTERNAL: { exit: Exit.later, http: [500], hint: TRY_LATER },
  UNAVAILABLE: { exit: Exit.later, http: [502, 503], hint: TRY_LATER },
  DATA_LOSS: { exit: Exit.failed, http: [], hint: "Contact Google Cloud support with this message." },
  UNAUTHENTICATED: {
    exit: Exit.access,
    http: [401],
    hint: "Sign in again: gcloud auth application-default login",
  },
} satisfies Record<string, StatusMapping>;

export type Status = keyof typeof STATUSES;

const isStatus = (name: unknown): name is Status => typeof name === "string" && Object.hasOwn(STATUSES, name);
const STATUS_NAMES = Object.keys(STATUSES).filter(isStatus);
const LONGEST_FOREIGN_BODY = 200;

export interface RpcStatus {
  status: Status;
  message: string;
  details: Record<string, unknown>[];
}

/** The first detail of a google.rpc type, such as `RetryInfo`. */
export function findDetail({ details }: Pick<RpcStatus, "details">, type: string) {
  return details.find((detail) => String(detail["@type"]).endsWith(`.${type}`));
}

/** Causes that Google reports under a general status, and that each have one fix. */
function accessHint(rpc: RpcStatus): string | undefined {
  const info = findDetail(rpc, "ErrorInfo");
  const metadata = isRecord(info?.metadata) ? info.metadata : {};
  const project = /^projects\/(\w[\w.:-]*)$/.exec(String(metadata.consumer))?.[1];
  if (/quota project/i.test(rpc.message) || info?.reason === "USER_PROJECT_DENIED") {
    return "Set GOOGLE_CLOUD_QUOTA_PROJECT to a project where you have serviceusage.services.use.";
  }
  if (info?.reason === "CONSUMER_INVALID") {
    return `No project ${project ? `has the id ${project}` : "has that id"}, so no role would help. Check --project, GOOGLE_CLOUD_PROJECT and GOOGLE_CLOUD_QUOTA_PROJECT against: gcloud projects list`;
  }
  const service = String(metadata.service ?? "SERVICE");
  if (info?.reason === "SERVICE_DISABLED" && /^\w[\w.-]*$/.test(service)) {
    const enable = ["gcloud", "services", "enable", service, ...(project ? ["--project", project] : [])];
    return `Enable the API in the project: ${shellCommand(enable)}`;
  }
  if (info?.reason === "BILLING_DISABLED") {
    const link = [
      "gcloud",
      "billing",
      "projects",
      "link",
      project ?? "PROJECT",
      "--billing-account",
      "ACCOUNT",
    ];
    return `Turn billing on: ${shellCommand(link)}`;
  }
  return undefined;
}

function retryAfterSeconds(rpc: RpcStatus, headers: Headers | undefined): number | undefined {
  const delay = Number.parseFloat(String(findDetail(rpc, "RetryInfo")?.retryDelay));
  if (delay >= 0) return delay;
  const header = headers?.get("retry-after") ?? "";
  const seconds = /^\d+$/.test(header) ? Number(header) : (Date.parse(header) - Date.now()) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, Math.ceil(seconds));
}

/** A refusal from a Google API. Branch on `status`: one HTTP status can stand for several. */
export class ApiError extends QuiverError implements RpcStatus {
  readonly status: Status;
  readonly details: Record<string, unknown>[];
  /** Whether the hint is for this very cause, such as a disabled API, so that a caller should keep it. */
  readonly namesItsFix: boolean;

  constructor(rpc: RpcStatus, headers?: Headers) {
    const fix = accessHint(rpc);
    const { exit, hint } = fix ? { exit: Exit.access, hint: fix } : STATUSES[rpc.status];
    super({
      exit,
      code: rpc.status,
      message: rpc.message,
      hint,
      retryable: exit === Exit.later || rpc.status === "ABORTED",
      retryAfterSeconds: retryAfterSeconds(rpc, headers),
    });
    this.status = rpc.status;
    this.details = rpc.details;
    this.namesItsFix = fix !== undefined;
  }
}

/** Reads a google.rpc.Status: the `error` of a reply, one result of a batch, or a failed operation. */
export function readStatus(error: Record<string, unknown>, httpStatus?: number): RpcStatus {
  const code = typeof error.code === "number" ? error.code : httpStatus;
  const implied = STATUS_NAMES.find((name, index) => {
    const { http }: StatusMapping = STATUSES[name];
    return code === index + 1 || http.includes(code ?? 0);
  });
  const status = isStatus(error.status) ? error.status : (implied ?? "UNKNOWN");
  return {
    status,
    message: typeof error.message === "string" && error.message ? error.message : status,
    details: Array.isArray(error.details) ? error.details.filter(isRecord) : [],
  };
}

/** Reads a failed reply: Google's JSON, the same inside an array, a proxy's HTML, or nothing. */
export function apiError(httpStatus: number, body: string, headers?: Headers): ApiError {
  const json = tryParseJson(body);
  const error = (Array.isArray(json) ? json : [json]).filter(isRecord).find((item) => item.error)?.error;
  if (isRecord(error)) return new ApiError(readStatus(error, httpStatus), headers);
  const words = body
    .slice(0, 10_000)
    .replace(/<(style|script)[\s\S]*?<\/\1>|<[^>]*>/gi, " ")
    .replace(/\s+/g, " ")
    .trim();
  const message = `HTTP ${httpStatus}${words ? `: ${words.slice(0, LONGEST_FOREIGN_BODY)}` : ""}`;
  return new ApiError(readStatus({ message }, httpStatus), headers);
}
