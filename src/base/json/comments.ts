import stripJsonComments from "strip-json-comments";

/** Turns the comments in JSON text into spaces, so that positions in a syntax error stay true. */
export function blankComments(text: string): string {
  return stripJsonComments(text, { whitespace: true });
}
