import { defineConfig } from "vitest/config";

// For `npm run test:hosts`, which fetches the hosts and takes the network away.
export default defineConfig({
  test: {
    include: ["test/hosts/**/*.test.ts", "test/install/completions.test.ts"],
    setupFiles: ["test/support/setup.ts"],
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
