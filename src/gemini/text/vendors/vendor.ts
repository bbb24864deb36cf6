import type { Settings } from "../../../state/settings.ts";
import type { RequestSettings } from "../request.ts";

/** An image or a PDF, as base64 or at a public address. */
export type Medium = { kind: "image" | "document"; mimeType: string } & ({ data: string } | { url: string });

/** Another maker of models, as far as counting tokens goes. Settings are named and read as in its SDK. */
export interface Vendor {
  name: string;
  /** The ids that are its models. */
  models: RegExp;
  /** The settings that may hold its key. The first that is set wins. */
  keys: [string, ...string[]];
  baseUrl: { setting: string; default: string };
  path: string;
  headers(key: string, settings: Settings): Record<string, string>;
  body(model: string, content: ({ text: string } | Medium)[], settings: RequestSettings): object;
}
