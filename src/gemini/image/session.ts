import type { Content } from "@google/genai";
import * as z from "zod/mini";
import { isRecord } from "../../base/json/json.ts";
import type { Runtime } from "../../state/runtime.ts";
import { Sessions } from "../shared/sessions.ts";

function sessionSchema() {
  return z.object({
    /** The last turn's settings, which the next keeps unless it gives its own. */
    model: z.string(),
    aspect: z.optional(z.string()),
    size: z.optional(z.string()),
    history: z.array(z.custom<Content>(isRecord)),
  });
}

export type ImageSession = z.infer<ReturnType<typeof sessionSchema>>;

export function imageSessions(runtime: Runtime): Sessions<ImageSession> {
  return new Sessions(runtime, { kind: "image", version: 1, schema: sessionSchema() });
}

/** What the user asked for in each turn. */
export function promptsOf({ history }: ImageSession): string[] {
  return history.filter(({ role }) => role === "user").map(({ parts }) => parts?.at(-1)?.text ?? "");
}
