import type { Backend } from "../client/backend.ts";

/** The Live API's WebSocket. It holds no secret, since the credentials travel in headers. */
export function liveUrl({ kind, endpoint, apiVersion }: Backend): string {
  const service =
    kind === "vertex"
      ? `google.cloud.aiplatform.${apiVersion}.LlmBidiService/BidiGenerateContent`
      : `google.ai.generativelanguage.${apiVersion}.GenerativeService.BidiGenerateContent`;
  return `${endpoint.replace(/^http/, "ws")}/ws/${service}`;
}
