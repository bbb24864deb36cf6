import { type Allow, constantOf, type Outline, takesPath } from "../language/outline.ts";
import type { ClientRequest } from "./request.ts";

/** One expression in an emulator's report. Without `values` it never ran. */
export interface CoverageNode {
  sourcePosition: { line: number; column: number };
  values?: { value?: { boolValue?: boolean } }[];
  children?: CoverageNode[];
}

const hasRun = ({ values = [] }: CoverageNode) => values.length > 0;

function liesIn({ sourcePosition: { line, column } }: CoverageNode, { first, last }: Allow): boolean {
  const fromFirst = line - first.line || column - first.column;
  return fromFirst >= 0 && (line - last.line || column - last.column - last.text.length) <= 0;
}

function appliesTo(allow: Allow, request: ClientRequest, { version }: Outline, database: string): boolean {
  if (!allow.operations.includes(request.operation)) return false;
  const parts: (string | undefined)[] = request.path.split("/");
  if (request.operation === "list") parts.push(undefined);
  // A group query may find its collection at any depth.
  const paths = request.group ? [parts, parts.toSpliced(-2, 0, undefined, undefined)] : [parts];
  return paths.every((path) =>
    takesPath(allow.block.segments, ["databases", database, "documents", ...path], version),
  );
}

/** The statement that allowed a request, from a report of that request alone. */
export function allowingStatement(
  outline: Outline,
  database: string,
  request: ClientRequest,
  report: CoverageNode[],
): Allow | undefined {
  const held = report.filter(({ values = [] }) => values.some(({ value }) => value?.boolValue));
  // Google's emulator leaves a constant condition out of its report.
  return outline.allows.find(
    (allow) =>
      held.some((node) => liesIn(node, allow)) ||
      (constantOf(allow) === true && appliesTo(allow, request, outline, database)),
  );
}

/** The lines with a condition or a function that no request reached, or on which nothing ran. */
export function linesNeverRun(
  outline: Outline,
  database: string,
  requests: ClientRequest[],
  report: CoverageNode[],
): number[] {
  const constants = outline.allows.filter((allow) => constantOf(allow) !== undefined);
  const roots = report.filter((node) => !constants.some((allow) => liesIn(node, allow)));
  const withChildren = (node: CoverageNode): CoverageNode[] => [
    node,
    ...(node.children ?? []).flatMap(withChildren),
  ];
  const lineOf = (node: CoverageNode) => node.sourcePosition.line;
  const nodes = roots.flatMap(withChildren);
  const ran = new Set(nodes.filter(hasRun).map(lineOf));
  const unreached = constants.filter(
    (allow) => !requests.some((request) => appliesTo(allow, request, outline, database)),
  );
  const lines = [
    ...nodes.map(lineOf).filter((line) => !ran.has(line)),
    ...roots.filter((node) => !hasRun(node)).map(lineOf),
    ...unreached.map(({ first }) => first.line),
  ];
  return [...new Set(lines)].sort((a, b) => a - b);
}
