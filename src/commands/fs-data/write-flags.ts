import { option, requiredOption, toggle } from "../../cli/parameter.ts";
import { exactJsonInput, oneOf } from "../../cli/values.ts";
import { databaseFlags, time } from "./flags.ts";

export const writeFlags = {
  noUndo: toggle("Save no earlier state, and spare the reads that takes"),
  ...databaseFlags,
};

export const plain = toggle('Read {"$x":…} as an ordinary map, not as a tag');

export function dataFlags(help: string) {
  return {
    data: requiredOption("JSON", `${help}; or @file, or - for stdin`, exactJsonInput),
    dataFormat: option("FORMAT", 'rest reads values like {"stringValue":"Ada"}', oneOf("json", "rest")),
    plain,
  };
}

export const ifUpdatedAt = option(
  "TIME",
  "Only if the document's updateTime is still this; else exit 5",
  time,
);
