/** Programs branch on these fields, so their values are held and not only their types. */
const ENUMERATED = new Set(["code", "status", "type", "event", "role", "kind", "action", "finishReason"]);

const typeOf = (value) => (value === null ? "null" : Array.isArray(value) ? "array" : typeof value);

/** A JSON value with each scalar replaced by its type, or by `=VALUE`. A list keeps its distinct shapes. */
export function shapeOf(value, key = "") {
  const type = typeOf(value);
  if (type === "array")
    return [...new Set(value.map((item) => JSON.stringify(shapeOf(item))))].map((text) => JSON.parse(text));
  if (type === "object")
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, shapeOf(item, name)]));
  return type === "string" && ENUMERATED.has(key) ? `=${value}` : type;
}

/** Where the shape `current` falls short of the shape `released`. Whatever it has besides is no fault. */
export function shortfalls(released, current, path = "") {
  if (current === undefined) return [`${path} is gone`];
  const type = typeOf(released);
  if (type === "object" && typeOf(current) === type)
    return Object.entries(released).flatMap(([name, item]) =>
      shortfalls(item, current[name], `${path}.${name}`),
    );
  if (type === "array" && typeOf(current) === type) {
    return released.flatMap((item) => {
      const candidates = current.map((other) => shortfalls(item, other, `${path}[]`));
      return candidates.sort((a, b) => a.length - b.length)[0] ?? [`${path} is empty`];
    });
  }
  return released === current
    ? []
    : [`${path} was ${JSON.stringify(released)}, and is ${JSON.stringify(current)}`];
}
