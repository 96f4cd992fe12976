import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

// These install real test frameworks from npm, and need each language's tools.
export default defineConfig({
  test: { include: ["test/languages/*.test.ts"], testTimeout: 600_000, maxWorkers: availableParallelism() },
});
