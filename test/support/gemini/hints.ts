import { parse } from "shell-quote";

/** The arguments of the last command of `name` that a hint or a notice ends with, as a shell would split them. */
export const hintedArguments = (hint, name) => parse(hint.slice(hint.lastIndexOf(`${name} `))).slice(1);
