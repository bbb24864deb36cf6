import { option, optionalArgument, toggle } from "../../cli/parameter.ts";
import { oneOf, parsed, text } from "../../cli/values.ts";
import { parseDatabaseId } from "../../firestore/client/endpoint.ts";
import { EMULATOR_KINDS } from "../../firestore/emulator/installations.ts";
import { parseRulesetId } from "../../firestore/rules/project/rules-api.ts";
import { bindingFlag, inProject } from "../shared/firebase-flags.ts";

const OTHERWISE = "otherwise from firebase.json, or firestore.rules";
const RULES_HELP = "The rules file, or - for stdin";

export const rulesetId = parsed(parseRulesetId);

export const rulesPath = (help: string) => optionalArgument("FILE", `${help}; ${OTHERWISE}`, text);
export const rulesArgument = rulesPath(RULES_HELP);
export const rulesOption = option("FILE", `${RULES_HELP}; ${OTHERWISE}`, text);
export const seedOption = option("EXPORT", "Documents to start from: a file that fs-data import takes", text);

const database = option(
  "ID",
  "The database; otherwise from firebase.json, or (default)",
  parsed(parseDatabaseId),
);

export const localFlags = {
  database,
  engine: option(
    "ENGINE",
    "The emulator to start; otherwise Google's if it is installed",
    oneOf(...EMULATOR_KINDS),
  ),
  ...bindingFlag,
};

export const inDatabase = { database, ...inProject };

export const releaseFlags = {
  yes: toggle("Go ahead; without it, show the difference and exit 9"),
  replace: option("ID", "Replace this live ruleset though it was released from elsewhere", rulesetId),
  ...inDatabase,
};
