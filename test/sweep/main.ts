import assert from "node:assert/strict";
import { availableParallelism } from "node:os";
import { cleanUpNow } from "../support/afterwards.ts";
import { type LoggedRequest, rateLimits } from "../support/github/index.ts";
import { action, hosted } from "../support/hosted.ts";
import { fixWith, MEND, MENDED, shop, team } from "../support/shop.ts";
import { auditWith, type Trouble } from "./app-audit.ts";

// Breaks each write of each job in turn, in each way. An argument picks the cases whose name contains it.

const TROUBLES: Record<string, Trouble> = {
  "502 before it is stored": () => ({ status: 502 }),
  "502 after it is stored": () => ({ status: 502, when: "after" }),
  "429": () => rateLimits.secondary({ status: 429 }),
  // Dying just before a write leaves what dying just after the previous one does.
  "killed and started again": (kill) => ({ when: "after", run: kill }),
};

const project = shop({ config: 'gate: { setup: "", commands: [] }\n' });
const model = await team({ fix: (call) => fixWith(call, [MEND]) });

/** A run of two loops. Gives the writes that it made. */
async function runWith(trouble?: Trouble, position = 0): Promise<LoggedRequest[]> {
  const { github, repo, pull, env } = await hosted(project);
  const first = pull.headSha;
  const payload = pull.event("issue_comment", "created", { comment: pull.comment("author", "/bugteam") });
  const start = () => action({ env: { ...env, ...model.env() }, event: ["issue_comment", payload] });

  let writes = 0;
  const kill = () => {
    running.kill("SIGKILL");
    return running;
  };
  const fault = trouble && github.fault({ match: ({ write }) => write && writes++ === position, ...trouble(kill) });
  const running = start();
  let run = await running;
  if (run.status === null) run = await start();

  const firstLines = (texts: { body: string }[]) => texts.map(({ body }) => body.split("\n")[0]);
  assert.deepEqual(
    {
      struck: fault?.hits ?? 1,
      status: run.status,
      reviews: pull.reviews.map(({ body, commit_id }) => [/loop \d+/.exec(body)?.[0], commit_id]),
      threads: pull.threads.map(({ isResolved, comments }) => ({
        isResolved,
        replies: comments.slice(1).map(({ body }) => body.split(" (")[0]),
      })),
      commits: pull.commits(),
      isMended: repo.file("feature", "src/discount.js")?.includes(MENDED),
      statuses: firstLines(pull.comments.filter(({ body }) => body.includes("<!-- bugteam:status"))),
      openChecks: repo.checkRuns.filter(({ status }) => status !== "completed").length,
      verdicts: [first, pull.headSha].map((sha) => repo.checkRuns.findLast((run) => run.head_sha === sha)?.conclusion),
      descriptions: pull.body?.match(/Orders of ten or more/g)?.length,
    },
    {
      struck: 1,
      status: 0,
      reviews: [
        ["loop 1", first],
        ["loop 2", pull.headSha],
      ],
      threads: [{ isResolved: true, replies: [`Fixed in ${pull.headSha}`] }],
      commits: [first, pull.headSha],
      isMended: true,
      statuses: ["### Bugteam has finished: converged"],
      openChecks: 0,
      verdicts: ["failure", "success"],
      descriptions: 1,
    },
  );
  return [...github.requests, ...github.gitRequests].filter(({ write }) => write).sort((a, b) => a.time - b.time);
}

async function casesOf(job: string, perform: typeof runWith) {
  const writes = await perform();
  return Object.entries(TROUBLES).flatMap(([how, trouble]) =>
    writes.map(({ method, path, operation }, position) => ({
      name: `${job}, write ${position + 1} (${operation ?? `${method} ${path}`}): ${how}`,
      run: () => perform(trouble, position),
    })),
  );
}

const began = Date.now();
try {
  const all = [...(await casesOf("run", runWith)), ...(await casesOf("App's audit", auditWith))];
  const cases = all.filter(({ name }) => name.includes(process.argv[2] ?? ""));
  assert.notEqual(cases.length, 0, "No case has such a name.");

  const queue = cases.values();
  let failed = 0;
  const work = async () => {
    for (const { name, run } of queue) {
      try {
        await run();
        console.log(`ok      ${name}`);
      } catch (error) {
        failed++;
        console.log(`FAILED  ${name}\n${error}`);
      }
    }
  };
  // More than one for each core, since a run sleeps before it tries again.
  await Promise.all(Array.from({ length: Math.min(8, availableParallelism() * 2) }, work));
  const seconds = Math.round((Date.now() - began) / 1000);
  console.log(`${cases.length} cases, ${failed} failed, ${seconds} s`);
  process.exitCode = failed > 0 ? 1 : 0;
} finally {
  await cleanUpNow();
}
