/** The object, or undefined where none of its fields is set, so that a request or a record leaves it out. */
export function unlessEmpty<T extends object>(value: T): T | undefined {
  return Object.values(value).some((field) => field !== undefined) ? value : undefined;
}
