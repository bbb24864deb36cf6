import type { Program } from "../../cli/command.ts";

export default {
  name: "fs-data",
  summary: "Read, query and write Firestore documents, with exact values and undo",
  commands: {
    get: () => import("./get.ts"),
    query: () => import("./query.ts"),
    list: () => import("./list.ts"),
    collections: () => import("./collections.ts"),
    schema: () => import("./schema.ts"),
    count: () => import("./count.ts"),
    aggregate: () => import("./aggregate.ts"),
    watch: () => import("./watch.ts"),
    create: () => import("./create.ts"),
    set: () => import("./set.ts"),
    update: () => import("./update.ts"),
    delete: () => import("./delete.ts"),
    batch: () => import("./batch.ts"),
    "update-where": () => import("./update-where.ts"),
    "delete-where": () => import("./delete-where.ts"),
    export: () => import("./export.ts"),
    import: () => import("./import.ts"),
    copy: () => import("./copy.ts"),
    history: () => import("./history.ts"),
    undo: () => import("./undo.ts"),
  },
  flagForm: async (argv) => (await import("./flag-form.ts")).fromFlagForm(argv),
} satisfies Program;
