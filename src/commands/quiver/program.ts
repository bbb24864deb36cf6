import type { Program } from "../../cli/command.ts";

const program: Program = {
  name: "quiver",
  summary: "Compile Quiver's skills for this machine and install them for an agent",
  commands: {
    install: () => import("./install.ts"),
    list: () => import("./list.ts"),
    uninstall: () => import("./uninstall.ts"),
    doctor: () => import("./doctor.ts"),
    selftest: () => import("./selftest.ts"),
    compile: () => import("./compile.ts"),
    emulator: () => import("./emulator.ts"),
    demo: () => import("./demo.ts"),
    completions: async () => ({ default: (await import("./completions.ts")).completionsCommand(program) }),
  },
};

export default program;
