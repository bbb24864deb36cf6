import type { Program } from "../src/cli/command.ts";

const program: Program = {
  name: "quiver",
  summary: "Compile Quiver's skills for this machine and install them for an agent",
  commands: {
    install: () => import("./commands/install.ts"),
    list: () => import("./commands/list.ts"),
    uninstall: () => import("./commands/uninstall.ts"),
    doctor: () => import("./commands/doctor.ts"),
    completions: () => import("./commands/completions.ts"),
  },
};

export default program;
