import type { Program } from "../../cli/command.ts";

export default {
  name: "gen-quota",
  summary: "Gemini limits, usage, and why a call fails",
  commands: {
    status: () => import("./status.ts"),
    set: () => import("./set.ts"),
    reset: () => import("./reset.ts"),
    usage: () => import("./usage.ts"),
    doctor: () => import("./doctor.ts"),
    explain: () => import("./explain.ts"),
  },
} satisfies Program;
