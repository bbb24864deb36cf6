import type { Program } from "../../cli/command.ts";

export default {
  name: "fs-rules",
  summary: "Check, try, test, audit and release Firestore security rules",
  commands: {
    check: () => import("./check.ts"),
    try: () => import("./try.ts"),
    test: () => import("./test.ts"),
    audit: () => import("./audit.ts"),
    pull: () => import("./pull.ts"),
    diff: () => import("./diff.ts"),
    history: () => import("./history.ts"),
    release: () => import("./release.ts"),
    rollback: () => import("./rollback.ts"),
    prune: () => import("./prune.ts"),
  },
} satisfies Program;
