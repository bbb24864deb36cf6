import type { Program } from "../../cli/command.ts";

export default {
  name: "gen-image",
  summary: "Generate and edit images with Gemini",
  commands: {
    generate: () => import("./generate.ts"),
    edit: () => import("./edit.ts"),
    "sessions list": () => import("./sessions-list.ts"),
    "sessions show": () => import("./sessions-show.ts"),
    "sessions delete": () => import("./sessions-delete.ts"),
  },
} satisfies Program;
