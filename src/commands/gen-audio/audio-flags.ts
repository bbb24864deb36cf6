import { usageError } from "../../base/error.ts";
import { toggle } from "../../cli/parameter.ts";
import { parsed } from "../../cli/values.ts";

/** A BCP 47 tag, also as a locale spells it: `en_US`. */
export const languageCode = parsed((typed) => {
  if (/^[a-z]{2,3}([-_][a-z\d]{2,8})*$/i.test(typed)) return typed.replaceAll("_", "-");
  throw usageError(
    `${JSON.stringify(typed)} is not a language code`,
    "Give a code such as en-US, de or pt-BR.",
  );
});

export const resumeFlags = {
  resume: toggle("Use the pieces that a stopped run paid for, and pay only for the rest"),
  restart: toggle("Discard those pieces, and pay for all of them again"),
  force: toggle("Replace the file that --out names"),
};
