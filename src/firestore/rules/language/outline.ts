import { type Token, tokenize } from "./tokens.ts";

export const OPERATIONS = ["get", "list", "create", "update", "delete"] as const;
export type Operation = (typeof OPERATIONS)[number];

const METHODS = new Map<string, readonly Operation[]>([
  ["read", ["get", "list"]],
  ["write", ["create", "update", "delete"]],
  ...OPERATIONS.map((operation): [string, Operation[]] => [operation, [operation]]),
]);

export type Segment = { literal: string } | { wildcard: string; recursive: boolean };

export interface RuleFunction {
  parameters: string[];
  /** Each `let` in order, then what is returned. */
  bindings: [name: string, value: Token[]][];
  result: Token[];
  block: Block;
}

/** The file, its service, or a `match`. */
export interface Block {
  parent: Block | undefined;
  /** With those of the blocks around it. */
  segments: Segment[];
  functions: Map<string, RuleFunction>;
  line: number;
}

export interface Allow {
  block: Block;
  operations: Operation[];
  /** Empty where there is no `if`. */
  condition: Token[];
  first: Token;
  last: Token;
}

/** What a rules file is made of, as far as coverage and the audit need to know. */
export interface Outline {
  version: 1 | 2;
  services: string[];
  matches: Block[];
  allows: Allow[];
}

function readSegments(pattern: string): Segment[] {
  return pattern
    .split("/")
    .slice(1)
    .map((part) => {
      const [, wildcard, stars] = /^\{\s*([^=\s]+)\s*(?:=\s*(\*+)\s*)?\}$/.exec(part) ?? [];
      return wildcard === undefined ? { literal: part } : { wildcard, recursive: stars === "**" };
    });
}

/** Whether a statement starts here. Semicolons are optional, and a field may have a keyword's name. */
function startsStatement(tokens: Token[], at: number): boolean {
  const [word, next] = [tokens[at]?.text ?? "", tokens[at + 1]];
  if (tokens[at - 1]?.text === "." || tokens[at - 1]?.text === "/") return false;
  if (word === "match") return next?.kind === "pattern";
  if (word === "return") return true;
  return /^(allow|function|let|service)$/.test(word) && next?.kind === "word" && !/^(in|is)$/.test(next.text);
}

/** The tokens from `start` to the end of their statement. */
function statementAt(tokens: Token[], start: number): Token[] {
  let depth = 0;
  let at = start;
  for (; at < tokens.length; at++) {
    const text = tokens[at]?.text ?? "";
    if (depth === 0 && (text === ";" || text === "}" || (at > start && startsStatement(tokens, at)))) break;
    if (/^[([{]$/.test(text)) depth++;
    else if (/^[)\]}]$/.test(text)) depth--;
  }
  return tokens.slice(start, at);
}

function readAllow(block: Block, first: Token, rest: Token[]): Allow {
  const colon = rest.findIndex(({ text }) => text === ":");
  const methods = colon < 0 ? rest : rest.slice(0, colon);
  return {
    block,
    operations: methods.flatMap(({ text }) => METHODS.get(text) ?? []),
    condition: colon < 0 ? [] : rest.slice(colon + 2),
    first,
    last: rest.at(-1) ?? first,
  };
}

/** Reads rules that an emulator has compiled. Of other text it makes what it can. */
export function readOutline(source: string): Outline {
  const tokens = tokenize(source);
  const version = tokens[0]?.text === "rules_version" && /2/.test(tokens[2]?.text ?? "") ? 2 : 1;
  const outline: Outline = { version, services: [], matches: [], allows: [] };
  let block: Block = { parent: undefined, segments: [], functions: new Map(), line: 1 };
  let declared: RuleFunction | undefined;
  const enter = (segments: Segment[], line: number): Block => ({
    parent: block,
    segments: [...block.segments, ...segments],
    functions: new Map(),
    line,
  });

  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    if (token?.text === "}") {
      if (declared) declared = undefined;
      else block = block.parent ?? block;
    }
    if (!token || !startsStatement(tokens, at)) continue;
    if (token.text === "allow" || token.text === "let" || token.text === "return") {
      const rest = statementAt(tokens, at + 1);
      if (token.text === "allow") outline.allows.push(readAllow(block, token, rest));
      else if (token.text === "let") declared?.bindings.push([rest[0]?.text ?? "", rest.slice(2)]);
      else if (declared) declared.result = rest;
      at += rest.length;
      continue;
    }
    const head: Token[] = [];
    for (let next = tokens[++at]; next && next.text !== "{"; next = tokens[++at]) head.push(next);
    if (token.text === "function") {
      const [name = "", ...parameters] = head.filter(({ kind }) => kind === "word").map(({ text }) => text);
      declared = { parameters, bindings: [], result: [], block };
      block.functions.set(name, declared);
    } else if (token.text === "service") {
      outline.services.push(head.map(({ text }) => text).join(""));
      block = enter([], token.line);
    } else {
      block = enter(readSegments(head[0]?.text ?? ""), token.line);
      outline.matches.push(block);
    }
  }
  return outline;
}

/** The same rules with the semicolons that Google's compiler lets one leave out. Every line keeps its number. */
export function withSemicolons(source: string): string {
  const tokens = tokenize(source);
  const ends = tokens.flatMap(({ text }, at) => {
    if (at === 0 && text === "rules_version") return [2];
    const optional = (text === "allow" || text === "return") && startsStatement(tokens, at);
    return optional ? [at + statementAt(tokens, at + 1).length] : [];
  });
  let [result, copied] = ["", 0];
  for (const end of ends) {
    const last = tokens[end];
    if (!last || last.offset < copied || (tokens[end + 1]?.text ?? ";") === ";") continue;
    const offset = last.offset + last.text.length;
    result += `${source.slice(copied, offset)};`;
    // In place of a space, it leaves the columns as they are too.
    copied = source[offset] === " " ? offset + 1 : offset;
  }
  return result + source.slice(copied);
}

/** The value of a condition that is absent, `true` or `false`. */
export function constantOf({ condition }: Allow): boolean | undefined {
  const text = condition.map((token) => token.text.replace(/^[()]$/, "")).join("");
  return text === "" || text === "true" ? true : text === "false" ? false : undefined;
}

/** A match's path as people say it, from below `documents`. */
export function describeMatch({ segments }: Block): string {
  const parts = segments.map((segment) =>
    "literal" in segment ? segment.literal : `{${segment.wildcard}${segment.recursive ? "=**" : ""}}`,
  );
  return `/${parts.slice(parts[2] === "documents" && parts.length > 3 ? 3 : 0).join("/")}`;
}

/** Whether a match takes a path. An undefined part stands for any id, as in a query. */
export function takesPath(segments: Segment[], path: (string | undefined)[], version: 1 | 2): boolean {
  const [segment, ...rest] = segments;
  if (!segment) return path.length === 0;
  if ("wildcard" in segment && segment.recursive) {
    for (let taken = version === 1 ? 1 : 0; taken <= path.length; taken++)
      if (takesPath(rest, path.slice(taken), version)) return true;
    return false;
  }
  const fits = path.length > 0 && ("wildcard" in segment || segment.literal === path[0]);
  return fits && takesPath(rest, path.slice(1), version);
}
