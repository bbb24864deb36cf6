import type { Program } from "../../cli/command.ts";

export default {
  name: "gen-live",
  summary: "Talk with Gemini in real time, by voice, text and images",
  commands: {
    talk: () => import("./talk.ts"),
    stream: () => import("./stream.ts"),
    "sessions list": () => import("./sessions-list.ts"),
    "sessions show": () => import("./sessions-show.ts"),
    "sessions delete": () => import("./sessions-delete.ts"),
  },
} satisfies Program;
