import type { Program } from "../../cli/command.ts";

export default {
  name: "gen-research",
  summary: "Run Gemini Deep Research in the background, and fetch its cited report",
  commands: {
    start: () => import("./start.ts"),
    wait: () => import("./wait.ts"),
    run: () => import("./run.ts"),
    "follow-up": () => import("./follow-up.ts"),
    status: () => import("./status.ts"),
    list: () => import("./list.ts"),
    cancel: () => import("./cancel.ts"),
    delete: () => import("./delete.ts"),
  },
} satisfies Program;
