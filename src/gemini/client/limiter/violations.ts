import { isRecord } from "../../../base/json/json.ts";
import { findDetail, type RpcStatus } from "../../../google/api-error.ts";

/** One quota that a 429 says was exceeded. Each field is there only where the reply tells it. */
export interface Violation {
  unit: "requests" | "tokens" | "images";
  period: "minute" | "day" | undefined;
  limit: number | undefined;
  /** The quota's id or metric, as the reply spells it. */
  name: string;
}

function violation(name: string, limit: unknown): Violation {
  const words = name.replace(/model: \S+|for model \S+/gi, "");
  let unit: Violation["unit"] = "requests";
  if (/token/i.test(words)) unit = "tokens";
  else if (/images[ _]?per/i.test(words)) unit = "images";
  let period: Violation["period"];
  if (/per[ _]?day|daily/i.test(words)) period = "day";
  else if (/per[ _]?min/i.test(words)) period = "minute";
  return { unit, period, name, limit: /^\d+$/.test(String(limit)) ? Number(limit) : undefined };
}

/** Classic errors list the quotas in their details. Interactions errors have only the message. */
export function readViolations(rpc: RpcStatus): Violation[] {
  const listed = findDetail(rpc, "QuotaFailure")?.violations;
  const found = (Array.isArray(listed) ? listed.filter(isRecord) : []).map((item) =>
    violation(`${item.quotaId ?? ""} ${item.quotaMetric ?? ""}`, item.quotaValue),
  );
  const metadata = findDetail(rpc, "ErrorInfo")?.metadata;
  if (isRecord(metadata) && metadata.quota_limit) {
    found.push(violation(String(metadata.quota_limit), metadata.quota_limit_value));
  }
  for (const line of rpc.message.split("\n")) {
    const limit = line.match(/\blimit: (\d[\d,]*)/i)?.[1]?.replaceAll(",", "");
    if (limit !== undefined || /quota exceeded for|quotaId/i.test(line)) found.push(violation(line, limit));
  }
  return found;
}
