/** Turns the comments in JSON text into spaces, so that positions in a syntax error stay true. */
export function blankComments(text: string): string {
  return text.replace(/"(?:[^"\\\r\n]|\\.)*"?|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/g, (token) => {
    const comment = token.startsWith("//") || (token.startsWith("/*") && token.endsWith("*/"));
    return comment ? token.replace(/[^\r\n]/g, " ") : token;
  });
}
