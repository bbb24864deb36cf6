import { defineConfig } from "vitest/config";

// Tests wait on real processes, and never on a clock: these only stop one that hangs.
const shared = { testTimeout: 180_000, hookTimeout: 180_000, setupFiles: ["test/support/setup.ts"] };

const NEED_EMULATOR = ["test/fs-data/**/*.test.ts", "test/promises/**/fs-data*.test.ts"];

export default defineConfig({
  test: {
    // Tests mostly wait on other processes, so no core need be left free.
    maxWorkers: "100%",
    projects: [
      {
        test: {
          ...shared,
          name: "firestore",
          include: NEED_EMULATOR,
          globalSetup: ["test/support/emulators.ts"],
        },
      },
      {
        test: {
          ...shared,
          name: "others",
          include: ["test/**/*.test.ts"],
          exclude: [...NEED_EMULATOR, "test/hosts/**"],
        },
      },
    ],
  },
});
