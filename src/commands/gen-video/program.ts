import type { Program } from "../../cli/command.ts";

export default {
  name: "gen-video",
  summary: "Make, edit and extend videos with Gemini, as jobs that are paid for once",
  commands: {
    generate: () => import("./generate.ts"),
    edit: () => import("./edit.ts"),
    extend: () => import("./extend.ts"),
    wait: () => import("./wait.ts"),
    download: () => import("./download.ts"),
    status: () => import("./status.ts"),
    list: () => import("./list.ts"),
    cancel: () => import("./cancel.ts"),
    delete: () => import("./delete.ts"),
  },
} satisfies Program;
