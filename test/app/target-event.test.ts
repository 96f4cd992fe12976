import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { showsThatItStarts } from "../../src/app/target-event.ts";
import { ROOT } from "../support/process.ts";
import { installed } from "./setup.ts";

test.each([
  [[], false],
  [[null, "failure"], false],
  [["startup_failure", "success"], false],
  [[null, "failure", "cancelled", "success"], true],
  [["skipped", "startup_failure"], true],
])("the runs %j show that a workflow starts: %s", (conclusions, starts) => {
  expect(showsThatItStarts(conclusions)).toBe(starts);
});

test.each([
  ["public", undefined, 1],
  ["public", "success", 0],
  ["private", undefined, 0],
])(
  "on a %s repository whose forks' workflow last ended in %s, the App posts %i reviews",
  async (kind, conclusion, n) => {
    const forks = readFileSync(join(ROOT, "workflows/bugteam-forks.yml"), "utf8");
    const { app, repo, github, server } = await installed({ base: { ".github/workflows/bugteam-forks.yml": forks } });
    repo.private = kind === "private";
    const body = { total_count: 1, workflow_runs: [{ conclusion }] };
    if (conclusion) github.fault({ match: ({ path }) => path.includes("bugteam-forks.yml/runs"), status: 200, body });
    const pull = repo.openPull({ head: "feature", headRepo: repo.fork("stranger/shop") });
    await app.deliver("pull_request", pull.event("pull_request", "opened"));
    await server.idle();
    expect(pull.reviews).toHaveLength(n);
  },
);
