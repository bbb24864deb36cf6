import { argument, option, toggle } from "../../cli/parameter.ts";
import { inlineOrFile, integer } from "../../cli/values.ts";
import type { Blocking } from "../../firestore/sql/engine/engine.ts";

const LONGEST_STATEMENT = 1024 * 1024;

export const statement = (help: string) =>
  argument(
    "STATEMENT",
    `${help}; or @file, or - for stdin`,
    inlineOrFile((text) => text, LONGEST_STATEMENT),
  );

export const readFlags = {
  maxReads: option(
    "N",
    "Refuse to read more than N documents (default QUIVER_SQL_MAX_READS, or 10000)",
    integer(),
  ),
  explain: toggle("Print what would be read, and read only counts"),
};

/** No handler can run while SQLite computes, so for that time Ctrl-C is left to end the process by itself. */
export const blocking: Blocking = (work) => {
  const handlers = (["SIGINT", "SIGTERM"] as const).flatMap((signal) =>
    process.listeners(signal).map((handler) => ({ signal, handler })),
  );
  for (const { signal, handler } of handlers) process.off(signal, handler);
  try {
    return work();
  } finally {
    for (const { signal, handler } of handlers) process.on(signal, handler);
  }
};
