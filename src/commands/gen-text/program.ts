import type { Program } from "../../cli/command.ts";

export default {
  name: "gen-text",
  summary: "Ask Gemini, with files, sessions and tools; count tokens, embed and cache",
  commands: {
    ask: () => import("./ask.ts"),
    count: () => import("./count.ts"),
    embed: () => import("./embed.ts"),
    models: () => import("./models.ts"),
    "sessions list": () => import("./sessions-list.ts"),
    "sessions show": () => import("./sessions-show.ts"),
    "sessions delete": () => import("./sessions-delete.ts"),
    "interactions list": () => import("./interactions-list.ts"),
    "interactions wait": () => import("./interactions-wait.ts"),
    "interactions get": () => import("./interactions-get.ts"),
    "interactions cancel": () => import("./interactions-cancel.ts"),
    "interactions delete": () => import("./interactions-delete.ts"),
    "files list": () => import("./files-list.ts"),
    "files upload": () => import("./files-upload.ts"),
    "files delete": () => import("./files-delete.ts"),
    "cache create": () => import("./cache-create.ts"),
    "cache list": () => import("./cache-list.ts"),
    "cache extend": () => import("./cache-extend.ts"),
    "cache delete": () => import("./cache-delete.ts"),
  },
} satisfies Program;
