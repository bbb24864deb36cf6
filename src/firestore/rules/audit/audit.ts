import type { Runtime } from "../../../state/runtime.ts";
import { splitPath } from "../../shared/paths.ts";
import {
  type Allow,
  type Block,
  describeMatch,
  OPERATIONS,
  type Operation,
  takesPath,
} from "../language/outline.ts";
import type { Evaluator } from "../local/evaluator.ts";
import { buildRequest } from "../local/request.ts";
import { type Clues, findClues } from "./clues.ts";
import {
  attemptOf,
  markedVariants,
  type Probe,
  SELF_SERVED_CLAIMS,
  tryCommand,
  variantsOf,
} from "./probes.ts";
import { STRANGER } from "./sample-data.ts";
import { samplePaths } from "./sample-paths.ts";

export interface Finding {
  match: string;
  operation: Operation;
  caller: "signed-out" | "stranger";
  /** The `allow` that lets it through, and its text. */
  line: number | undefined;
  rule: string | undefined;
  try: string;
}

const LONGEST_RULE = 160;

const BLIND_SPOTS =
  "Probing cannot prove rules safe. It misses access that needs a custom claim, another document (get, exists), " +
  "a later date, or data that it did not guess; what users may do to their own documents, such as giving " +
  "themselves a role; and missing validation. Cover those with: fs-rules test";

class Audit {
  readonly findings: Finding[] = [];
  /** Reads that the rules open only for documents marked in some way, which is most often meant. */
  readonly marked: Finding[] = [];
  readonly unreachable: Block[] = [];
  private readonly evaluator: Evaluator;
  private readonly flags: string[];
  private readonly clues: Map<Allow, Clues>;
  private readonly callers: Pick<Probe, "as" | "claims">[] = [{}, { as: STRANGER }];
  private readonly tried = new Set<string>();

  constructor(evaluator: Evaluator, flags: string[]) {
    const { outline, content } = evaluator.rules;
    this.evaluator = evaluator;
    this.flags = flags;
    this.clues = new Map(outline.allows.map((allow) => [allow, findClues(allow)]));
    if (/\btoken\b/.test(content)) this.callers.push({ as: STRANGER, claims: SELF_SERVED_CLAIMS });
  }

  get requests(): number {
    return this.tried.size;
  }

  async probeMatch(match: Block): Promise<void> {
    const { database, rules } = this.evaluator;
    const own = [...this.clues].filter(([{ block }]) => block === match).map(([, clues]) => clues);
    const paths = samplePaths(match, database, rules.outline.version, own);
    if (paths.length === 0 && own.length > 0) this.unreachable.push(match);
    for (const operation of OPERATIONS) {
      const probes = paths.flatMap((path) =>
        variantsOf(operation, this.cluesAt(operation, path)).map((variant) => ({
          operation,
          path: operation === "list" ? splitPath(path).parent : path,
          ...variant,
        })),
      );
      const found = await this.firstAllowed(match, probes);
      if (found) this.findings.push(found);
      if (operation === "get" && found?.caller !== "signed-out") await this.probeMarked(match, paths, found);
    }
    const [path] = paths;
    if (path && match.segments.slice(0, -2).some((segment) => "wildcard" in segment && segment.recursive)) {
      const group = { operation: "list", path: splitPath(splitPath(path).parent).id, group: true } as const;
      const found = await this.firstAllowed(match, [group, { ...group, limit: 1 }]);
      if (found) this.findings.push(found);
    }
  }

  private async probeMarked(match: Block, paths: string[], plain: Finding | undefined): Promise<void> {
    const probes = paths.flatMap((path) =>
      markedVariants(this.cluesAt("get", path)).map(
        (variant): Probe => ({ operation: "get", path, ...variant }),
      ),
    );
    const found = await this.firstAllowed(match, probes, plain ? [{}] : this.callers);
    if (found) this.marked.push(found);
  }

  /** The field clues of each statement that covers a document, from whichever match. */
  private cluesAt(operation: Operation, path: string) {
    const { database, rules } = this.evaluator;
    const parts = ["databases", database, "documents", ...path.split("/")];
    const covers = ({ operations, block }: Allow) =>
      operations.includes(operation) && takesPath(block.segments, parts, rules.outline.version);
    return [...this.clues].filter(([allow]) => covers(allow)).map(([, { fields }]) => fields);
  }

  /** What a signed-out caller may do is not reported again for a signed-in one. */
  private async firstAllowed(match: Block, probes: Probe[], callers = this.callers) {
    const { evaluator } = this;
    for (const probe of callers.flatMap((caller) => probes.map((each) => ({ ...each, ...caller })))) {
      const command = tryCommand(probe, this.flags);
      this.tried.add(command);
      const request = buildRequest(attemptOf(probe), evaluator.database);
      if (!(await evaluator.decide(request)).allowed) continue;
      const { line, statement } = await evaluator.explain(request);
      const finding: Finding = {
        match: describeMatch(match),
        operation: probe.operation,
        caller: probe.as ? "stranger" : "signed-out",
        line,
        rule: statement && this.textOf(statement),
        try: command,
      };
      return finding;
    }
    return undefined;
  }

  private textOf({ first, last }: Allow): string {
    const { content } = this.evaluator.rules;
    const text = content.slice(first.offset, last.offset + last.text.length).replace(/\s+/g, " ");
    return text.length > LONGEST_RULE ? `${text.slice(0, LONGEST_RULE).toWellFormed()}…` : text;
  }
}

/** What callers with no standing may do, the signed-out first. `flags` name the rules in each `try`. */
export async function auditRules(
  runtime: Runtime,
  evaluator: Evaluator,
  flags: string[],
): Promise<Finding[]> {
  const audit = new Audit(evaluator, flags);
  const { matches } = evaluator.rules.outline;
  for (const [done, match] of matches.entries()) {
    runtime.progress("probing match paths", { done, total: matches.length });
    await audit.probeMatch(match);
  }
  for (const match of audit.unreachable) {
    runtime.notice(
      `line ${match.line} was not probed: ${describeMatch(match)} matches no document of database ${evaluator.database}`,
    );
  }
  for (const found of audit.marked) {
    const who = found.caller === "stranger" ? "any signed-in user" : "anyone";
    runtime.notice(
      `${who} can read those documents of ${found.match} that hold certain values. Check that this is meant: ${found.try}`,
    );
  }
  const { findings, requests } = audit;
  runtime.notice(`${findings.length} found in ${requests} requests on ${evaluator.engine}. ${BLIND_SPOTS}`);
  return findings.sort((a, b) => Number(a.caller === "stranger") - Number(b.caller === "stranger"));
}
