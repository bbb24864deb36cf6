import * as fc from "fast-check";
import { expect, it } from "vitest";
import { findClues } from "../../../src/firestore/rules/audit/clues.ts";
import { attemptOf, variantsOf } from "../../../src/firestore/rules/audit/probes.ts";
import {
  describeMatch,
  OPERATIONS,
  readOutline,
  withSemicolons,
} from "../../../src/firestore/rules/language/outline.ts";
import { buildRequest } from "../../../src/firestore/rules/local/request.ts";

const DECOYS = ["match /x/{y} {", "allow read: if true;", "}", "{", "function f() {", ";"];
const decoy = fc.array(fc.constantFrom(...DECOYS), { maxLength: 3 }).map((parts) => parts.join(" "));
const gap = fc.oneof(
  fc.constantFrom(" ", "\n", "\r\n\t"),
  decoy.map((text) => ` // it's ${text}\n`),
  decoy.map((text) => ` /* "${text} */ `),
);
const pattern = fc.constantFrom("/a/{id}", "/{rest=**}", "/match/allow", "/{match}/x-y.z");
const { tree } = fc.letrec((self) => ({
  tree: fc.record({
    pattern,
    gap,
    text: decoy,
    end: fc.constantFrom(";", ""),
    children: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(self("tree"), { maxLength: 3 })),
  }),
}));

const print = ({ pattern, gap, text, end, children }) =>
  ["match", pattern, "{", "allow", "get", ":", "if", `resource.data.match == {'k': '//${text}\\''}`, end]
    .concat(children.map(print), "}")
    .join(gap);

const pathsOf = (node, above = "") => [
  above + node.pattern,
  ...node.children.flatMap((child) => pathsOf(child, above + node.pattern)),
];

it("finds every match and allow, whatever comments and strings say", async () => {
  await fc.assert(
    fc.property(tree, (node) => {
      const { matches, allows } = readOutline(
        `service cloud.firestore { match /databases/{d}/documents { ${print(node)} } }`,
      );
      expect(matches.slice(1).map(describeMatch)).toEqual(pathsOf(node));
      expect(allows.map(({ block }) => describeMatch(block))).toEqual(pathsOf(node));
    }),
  );
});

it("adds exactly the semicolons that were left out, and keeps each line", async () => {
  const closed = (node) => ({ ...node, end: ";", children: node.children.map(closed) });
  const squeezed = (text) => text.replace(/\s/g, "").replace(/\/\*.*?\*\//g, "");
  await fc.assert(
    fc.property(tree, (given) => {
      const spaced = (node) => ({
        ...node,
        gap: node.gap.includes("//") ? "\n" : node.gap,
        children: node.children.map(spaced),
      });
      const node = spaced(given);
      const mended = withSemicolons(print(node));
      expect(squeezed(mended)).toBe(squeezed(print(closed(node))));
      expect(mended.split("\n")).toHaveLength(print(node).split("\n").length);
    }),
  );
});

const field = fc
  .tuple(
    fc.constantFrom("resource.data", "request.resource.data"),
    fc.constantFrom("", ".a", ".a.b", "['x.y']", "['$z']", "['']", ".__name__", ".constructor", ".a[0]"),
  )
  .map((parts) => parts.join(""));
const ending = fc.constantFrom(
  ...[
    "",
    " is timestamp",
    " is float",
    " is map",
    " == request.time",
    " > 1e400",
    " < -2.5",
    ".size() > 1e9",
  ],
  ...[" in [1, 'a', null]", ".keys().hasAll(['k'])", " == request.auth.uid", " == resource.data.a + 1"],
  ...[" == '\\ud800'", " == -'a'", ".get('k', 1) != false", " ((", " ? f(f(1)) : /a/$(b)/c"],
);

it("makes only valid requests of any condition", async () => {
  await fc.assert(
    fc.property(fc.array(fc.tuple(field, ending), { minLength: 1, maxLength: 5 }), (terms) => {
      const condition = terms.map((term) => term.join("")).join(" && ");
      const { allows } = readOutline(
        `function f(x) { return f(x); } match /a/{b} { allow read: if ${condition}; }`,
      );
      const clues = allows.map((allow) => findClues(allow).fields);
      for (const operation of OPERATIONS.filter((each) => each !== "list")) {
        for (const variant of variantsOf(operation, clues))
          expect(() => buildRequest(attemptOf({ operation, path: "a/b", ...variant }), "d")).not.toThrow();
      }
    }),
    { numRuns: 300 },
  );
});
