import { usageError, within } from "../../base/error.ts";
import { oneOf } from "../../cli/values.ts";

const OWN_FLAG = /^--(action|collection|doc)(?:=(.*))?$/s;
const action = oneOf("add", "get", "update", "delete", "list-docs", "list-collections");

/** `--action get --collection users --doc ada`, the form that other Firestore skills call, as a command. */
export function fromFlagForm(argv: string[]): string[] {
  const given = new Map<string, string>();
  const rest: string[] = [];
  for (let at = 0; at < argv.length; at++) {
    const [, name, inline] = OWN_FLAG.exec(argv[at] ?? "") ?? [];
    if (name) given.set(name, inline ?? argv[++at] ?? "");
    else rest.push(argv[at] ?? "");
  }
  if (!given.has("action")) return argv;
  const chosen = within("--action", () => action.parse(given.get("action") ?? ""));
  const needed = (name: string) => {
    const value = given.get(name);
    if (value) return value;
    throw usageError(
      `--action ${chosen} needs --${name}`,
      "For example: --action get --collection users --doc ada",
    );
  };
  const document = () => `${needed("collection")}/${needed("doc")}`;
  const line = (name: string, ...operands: string[]) => [name, ...rest, "--", ...operands];

  switch (chosen) {
    case "add":
      return given.has("doc") ? line("set", document()) : line("create", needed("collection"));
    case "update":
      return line("set", document()).toSpliced(1, 0, "--merge");
    case "list-docs":
      return line("list", needed("collection"));
    case "list-collections":
      return given.has("doc") ? line("collections", document()) : line("collections");
    default:
      return line(chosen, document());
  }
}
