import { usageError } from "../../base/error.ts";

/** Only reads, so that a rule which allows a command by its first word cannot be got round. */
const ACTIONS = ["list-databases", "get-database"];

/** Takes `--name VALUE` or `--name=VALUE` out of the words. */
function extract(argv: string[], flag: string): [value: string | undefined, rest: string[]] {
  const at = argv.findIndex((word) => word === flag || word.startsWith(`${flag}=`));
  if (at < 0) return [undefined, argv];
  if (argv[at] === flag) return [argv[at + 1] ?? "", argv.toSpliced(at, 2)];
  return [argv[at]?.slice(flag.length + 1), argv.toSpliced(at, 1)];
}

/** `--action get-database --project P --database D`, as a command line. With no action it lists databases. */
export function fromFlagForm(argv: string[], commands: string[]): string[] {
  const [action, rest] = extract(argv, "--action");
  const [, withoutDatabase] = extract(rest, "--database");
  if (action === "get-database") return [action, ...rest];
  if (action !== undefined && !ACTIONS.includes(action)) {
    throw usageError(
      `--action: ${JSON.stringify(action)} is not one of ${ACTIONS.join(", ")}`,
      "Any other command comes first, without --action. Run: fs-admin --help",
    );
  }
  const [, others] = extract(withoutDatabase, "--project");
  const misplacedCommand = others.some((word) => commands.includes(word));
  return misplacedCommand ? argv : ["list-databases", ...withoutDatabase];
}
