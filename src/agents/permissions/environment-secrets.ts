import { secret } from "../../base/secrets.ts";
import type { Environment } from "../../state/settings.ts";

/** A specialist inherits every key in the environment, and may quote one in what we pass on. */
export function hideSecretsOf(env: Environment): void {
  for (const [name, value] of Object.entries(env)) {
    if (value && /API_?KEY$|_TOKEN$|_SECRET$/i.test(name)) secret(value);
  }
}
