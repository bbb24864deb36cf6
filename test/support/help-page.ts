// The one place that knows how help is laid out. Lines may be wrapped, if what runs on is indented further.

/** The two-column rows under every heading but the examples', as `[left, right]`. */
function rowsOf(page) {
  return page
    .split(/\n{2,}/)
    .filter((section) => /^[^\n]*:\n {2}\S/.test(section) && !section.startsWith("Examples:"))
    .flatMap((section) => section.split(/\n {2}(?=\S)/).slice(1))
    .map((row) => {
      const [left, ...right] = row.trim().split(/\s{2,}/);
      return [left, right.join(" ")];
    });
}

/** The commands that `PROGRAM --help` lists. */
export function commandsIn(page) {
  return rowsOf(page).map(([name]) => name);
}

/** What `PROGRAM COMMAND --help` declares: its arguments in order, and its flags by name. */
export function parametersIn(page) {
  const usage = page.split("\n\n")[0].split(/\s+/);
  const declared = { arguments: [], flags: {} };
  for (const [left, right] of rowsOf(page)) {
    const [name, placeholder] = left.split(" ");
    const isFlag = name.startsWith("--");
    const traits = {
      required: (isFlag ? usage.includes(name) : !name.startsWith("[")) || undefined,
      repeatable: (isFlag ? right.includes("(repeatable)") : name.includes("…")) || undefined,
      choices: right.match(/\[([\w:.-]+(?:, [\w:.-]+)*)\]/)?.[1].split(", "),
      default: right.match(/\(default (?!QUIVER_)([^\s,;)]+)[,;)]/)?.[1],
    };
    if (isFlag) declared.flags[name] = { kind: placeholder ? "value" : "toggle", ...traits };
    else declared.arguments.push(traits);
  }
  return declared;
}
