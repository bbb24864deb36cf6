import { existsSync, globSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { marked } from "marked";
import { expect, it } from "vitest";
import { ROOT } from "../src/build/skills.ts";

const PAGES = globSync(["*.md", "docs/**/*.md", "skills/**/*.md"], { cwd: ROOT });

function tokensOf(page, type) {
  const found = [];
  marked.walkTokens(marked.lexer(readFileSync(join(ROOT, page), "utf8")), (token) => {
    if (token.type === type) found.push(token);
  });
  return found;
}

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page) {
  return tokensOf(page, "heading").map(({ text }) =>
    text
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

function linksOf(page) {
  return tokensOf(page, "link")
    .filter(({ href }) => !/^[a-z]+:/.test(href))
    .map(({ href }) => {
      const [path, anchor] = href.split("#");
      return { href, anchor, target: path ? relative(ROOT, join(ROOT, dirname(page), path)) : page };
    });
}

it.each(PAGES)("%s links only to files and headings that exist", (page) => {
  const resolves = ({ target, anchor }) =>
    existsSync(join(ROOT, target)) && (anchor === undefined || anchorsOf(target).includes(anchor));
  expect(linksOf(page).flatMap((link) => (resolves(link) ? [] : link.href))).toEqual([]);
});

it.each(PAGES.filter((page) => !/^skills|writing-a-skill/.test(page)))(
  "%s names only source paths that exist",
  (page) => {
    const paths = tokensOf(page, "codespan").filter(({ text }) =>
      /^(src|test|scripts)\/[\w./-]*$/.test(text),
    );
    const exists = (path) => globSync([path, `skills/*/${path}`], { cwd: ROOT }).length > 0;
    expect(paths.flatMap(({ text }) => (exists(text) ? [] : text))).toEqual([]);
  },
);

it("reaches every page of the docs from the README", () => {
  const reached = new Set(["README.md"]);
  for (const page of reached) {
    for (const { target } of linksOf(page)) if (PAGES.includes(target)) reached.add(target);
  }
  expect(PAGES.filter((page) => !page.startsWith("skills") && !reached.has(page))).toEqual([]);
});
