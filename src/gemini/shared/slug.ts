const LONGEST_SLUG = 40;

/** A file name from a prompt's first words, in any script. */
export function promptSlug(prompt: string, otherwise: string): string {
  const words = prompt
    .slice(0, 1000)
    .normalize()
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}]+/gu) ?? [otherwise];
  const whole = [...words.join("-")];
  const cut = whole.slice(0, LONGEST_SLUG + 1).join("");
  return whole.length > LONGEST_SLUG ? cut.replace(/-[^-]*$/, "") : cut;
}
