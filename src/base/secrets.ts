const secrets = new Set<string>();

/** Anything shorter would match ordinary words. */
const SHORTEST_SECRET = 8;

/** Keeps `value` out of every error, notice and progress line of this process. Returns it. */
export function secret(value: string): string {
  if (value.length >= SHORTEST_SECRET) secrets.add(value).add(encodeURIComponent(value));
  return value;
}

export function redact(text: string): string {
  let result = text;
  for (const value of secrets) result = result.replaceAll(value, "[redacted]");
  return result.replace(/(\/\/[^/\s:@"]*:)[^/\s@"]+@/g, "$1[redacted]@");
}
