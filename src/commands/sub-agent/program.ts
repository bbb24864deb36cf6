import type { Program } from "../../cli/command.ts";

export default {
  name: "sub-agent",
  summary: "Run specialist agents in fresh contexts against one plan",
  commands: {
    start: () => import("./start.ts"),
    plan: () => import("./plan.ts"),
    run: () => import("./run.ts"),
    resume: () => import("./resume.ts"),
    note: () => import("./note.ts"),
    show: () => import("./show.ts"),
    status: () => import("./status.ts"),
    wait: () => import("./wait.ts"),
    cancel: () => import("./cancel.ts"),
  },
} satisfies Program;
