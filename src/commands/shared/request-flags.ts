import { option } from "../../cli/parameter.ts";
import { inlineOrFile, parsed } from "../../cli/values.ts";
import { parseExtraBody } from "../../gemini/shared/extra-body.ts";
import { parseInteractionId } from "../../gemini/shared/interactions/interaction.ts";

export const extraBodyFlag = option(
  "JSON",
  "Fields to merge into the request, as the API spells them; or @file",
  inlineOrFile(parseExtraBody),
);

export const previousFlag = option(
  "ID",
  "Go on from an interaction that Google has stored, such as a research job",
  parsed(parseInteractionId),
);
