import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** These patch the network, or load PGlite, after which each fork of their worker would be slow. */
const ISOLATED = [
  "test/platform/model/single-request.test.ts",
  "test/app/store/*.test.ts",
  "test/formats/*.test.ts",
  "test/app/dashboard.test.ts",
];

export default defineConfig({
  test: {
    // Most tests start real processes; the limit only catches a hang.
    testTimeout: 180_000,
    hookTimeout: 60_000,
    // Tests also wait, for retries and rate limits.
    maxWorkers: availableParallelism() + 2,
    // Compiling is what the tests spend on; optimised code would not win it back.
    execArgv: ["--no-flush-bytecode", "--liftoff-only", "--no-opt", "--single-threaded-gc"],
    projects: [
      // No test mocks a module, so files can share what is slow to load, such as GitHub's GraphQL schema.
      {
        extends: true,
        test: {
          name: "shared",
          include: ["test/**/*.test.ts"],
          exclude: [...ISOLATED, "test/languages/**"],
          isolate: false,
        },
      },
      { extends: true, test: { name: "isolated", include: ISOLATED } },
    ],
  },
});
