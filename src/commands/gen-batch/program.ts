import type { Program } from "../../cli/command.ts";

export default {
  name: "gen-batch",
  summary: "Run many Gemini prompts as one batch job, at half price",
  commands: {
    submit: () => import("./submit.ts"),
    status: () => import("./status.ts"),
    list: () => import("./list.ts"),
    wait: () => import("./wait.ts"),
    results: () => import("./results.ts"),
    cancel: () => import("./cancel.ts"),
    delete: () => import("./delete.ts"),
  },
} satisfies Program;
