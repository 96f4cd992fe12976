import assert from "node:assert/strict";
import { installed } from "../app/setup.ts";
import type { Fault, LoggedRequest } from "../support/github/index.ts";
import { startRunner } from "../support/runner.ts";
import { GATE } from "../support/shop.ts";

export type Trouble = (kill: () => Promise<unknown>) => Omit<Fault, "match">;

const isRepositoryWrite = ({ write, path }: LoggedRequest) => write && !path.endsWith("/access_tokens");

/** An audit that the App hands to the workflow. Gives the writes that both made. */
export async function auditWith(trouble?: Trouble, position = 0): Promise<LoggedRequest[]> {
  const { github, repo, pull, model, server, announce, start } = await installed({
    config: `${GATE}reproduce: true\n`,
  });
  const runner = startRunner(github, model.env());
  const head = pull.headSha;

  let app = server;
  let writes = 0;
  let isByRun = false;
  const kill = () => {
    if (!isByRun) return server.stop("SIGKILL");
    runner.jobs[0].kill("SIGKILL");
    return runner.jobs[0].finished;
  };
  const match = (request: LoggedRequest) => {
    if (!isRepositoryWrite(request) || writes++ !== position) return false;
    isByRun = repo.runs[0]?.status === "in_progress";
    return true;
  };
  const fault = trouble && github.fault({ match, ...trouble(kill) });
  try {
    await announce("opened");
    await server.idle(300).catch(async () => {
      await server.finished;
      app = await start({ dataDirectory: server.dataDirectory, env: { PORT: new URL(server.url).port } });
      await app.idle(300);
    });
  } finally {
    await Promise.all([app.stop("SIGKILL"), runner.stop()]);
  }

  const statuses = pull.comments.filter(({ body }) => body.includes("<!-- bugteam:status"));
  assert.deepEqual(
    {
      struck: fault?.hits ?? 1,
      runs: repo.runs.length,
      reviews: pull.reviews.map(({ commit_id }) => commit_id),
      threads: pull.threads.length,
      commits: pull.commits(),
      statuses: statuses.map(({ body }) => body.split("\n")[0]),
      checks: repo.checkRuns.map(({ conclusion }) => conclusion),
    },
    {
      struck: 1,
      runs: 1,
      reviews: [head],
      threads: 1,
      commits: [head],
      statuses: ["### Bugteam has finished its audit"],
      checks: ["failure"],
    },
  );
  return github.requests.filter(isRepositoryWrite);
}
