import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { installed } from "../app/setup.ts";
import { afterwards, cleanUpNow } from "../support/afterwards.ts";
import { freshDatabaseUrl, POSTGRES } from "../support/postgres.ts";
import { type Figure, median, timed } from "./figure.ts";

const STORES = POSTGRES ? ["embedded", "PostgreSQL"] : ["embedded"];
const envFor = async (store: string) => (store === "embedded" ? {} : { DATABASE_URL: await freshDatabaseUrl() });
const megabytes = (pid: number | undefined) =>
  Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;

async function onEachStore(measure: (store: string) => Promise<Figure>): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const store of STORES) figures.push(await measure(store).finally(cleanUpNow));
  return figures;
}

/** Sends on a fixed schedule, whatever the answers take. */
async function p99Of(amount: number, send: (n: number) => Promise<unknown>): Promise<number> {
  const [start, answers] = [performance.now(), [] as Promise<number>[]];
  for (let n = 0; n < amount; n++) {
    await sleep(Math.max(0, start + n * 10 - performance.now()));
    answers.push(timed(() => send(n)).then(({ seconds }) => seconds * 1000));
  }
  return (await Promise.all(answers)).sort((a, b) => a - b)[Math.floor(amount * 0.99)];
}

/** Each delivery is a new job. Workers are taking jobs meanwhile; GitHub keeps them waiting, so that it costs no processor. */
export const intakeBench = () =>
  onEachStore(async (store) => {
    const { github, app, pull, server } = await installed({ env: await envFor(store) });
    github.fault({
      match: ({ git }) => git,
      times: Number.POSITIVE_INFINITY,
      run: () => sleep(60_000, undefined, { ref: false }),
    });
    const event = pull.event("pull_request", "opened");
    const send = (n: number) =>
      app.deliver("pull_request", { ...event, pull_request: { ...(event.pull_request as object), number: n + 1 } });
    const p99 = await p99Of(3000, send);
    const lost = 3000 - (await server.metric("bugteam_jobs{"));

    const bare = createServer((request, response) => request.resume().on("end", () => response.end()));
    await new Promise((listening) => bare.listen(0, "127.0.0.1", () => listening(0)));
    afterwards(() => void bare.close().closeAllConnections());
    app.webhookUrl = `http://127.0.0.1:${(bare.address() as { port: number }).port}`;
    const baseline = `${(await p99Of(300, send)).toFixed(0)} ms for a server that stores nothing`;
    const name = `p99 answer at 100 deliveries a second for 30 s (${store})`;
    return {
      name,
      value: `${p99.toFixed(0)} ms, ${lost} lost`,
      baseline,
      target: "< 250 ms, 0 lost",
      met: p99 < 250 && lost === 0,
    };
  });

export async function killBench(): Promise<Figure[]> {
  const scene = await installed();
  let { server } = scene;
  const answered = [];
  for (let kill = 0; kill < 20; kill++) {
    const pulls = [0, 1].map((n) => scene.another(`change-${kill}-${n}`));
    const dying = sleep(Math.random() * 1500).then(() => server.stop("SIGKILL"));
    for (const pull of pulls) {
      if ((await scene.announce("opened", pull)).status === 202) answered.push(pull);
      await sleep(Math.random() * 300);
    }
    await dying;
    server = await scene.start({ dataDirectory: server.dataDirectory });
  }
  await server.idle(300);
  const once = answered.filter(({ reviews }) => reviews.length === 1).length;
  for (const { number, reviews, comments } of answered.filter(({ reviews }) => reviews.length !== 1))
    console.error(`#${number} has ${reviews.length} reviews:`, ...comments.map(({ body }) => body.slice(0, 200)));
  const open = scene.repo.checkRuns.filter(({ conclusion }) => !conclusion).length;
  const name = "Answered deliveries with exactly one review, after 20 kills (embedded)";
  return [
    {
      name,
      value: `${once}; ${open} checks left open`,
      baseline: `${answered.length} answered`,
      target: "all",
      met: once === answered.length,
    },
  ];
}

/** Every tenth job is a whole audit of a new commit, and the rest are commands that it answers. */
export const memoryBench = () =>
  onEachStore(async (store) => {
    const { github, repo, app, server, say, announce } = await installed({ env: await envFor(store) });
    // Writes are paced for each installation, so the jobs are spread over many.
    const owners = Array.from({ length: 25 }, (_, n) => `owner-${n}`);
    const pulls = owners.map((owner) => {
      app.install(owner);
      return github.createRepo(`${owner}/shop`, { from: repo.dir }).openPull({ head: "feature" });
    });
    const samples: number[] = [];
    for (let round = 0; round < 40; round++) {
      for (const [index, pull] of pulls.entries()) {
        if ((index + round) % 10 > 0) await say("/bugteam help", pull);
        else {
          pull.repo.commit("feature", { [`src/round${round}.js`]: "export {};\n" });
          await announce("synchronize", pull);
        }
      }
      await server.idle(300);
      samples.push(megabytes(server.child.pid));
    }
    const [early, late, peak] = [median(samples.slice(8, 16)), median(samples.slice(-8)), Math.max(...samples)];
    const limit = store === "embedded" ? 700 : 250;
    return {
      name: `Memory over ${await server.metric("bugteam_jobs_finished_total")} jobs (${store})`,
      value: `${late.toFixed(0)} MB at the end, ${peak.toFixed(0)} MB at most`,
      baseline: `${early.toFixed(0)} MB around job 300`,
      target: `flat, < ${limit} MB`,
      met: peak < limit && late < early * 1.15,
    };
  });
