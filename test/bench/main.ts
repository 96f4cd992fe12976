// npm run bench -- [--data FOLDER] [--clones FOLDER [--each N] [--only REPO|COMMIT,…] [--home FOLDER]] [NAME…]
// npm run bench -- review --clones FOLDER [--pulls FILE] [--reports FOLDER] [--config FILE] [--only TEXT,…]
// npm run bench -- regressions --clones FOLDER [--prepare FOLDER | --score FOLDER] [--configs FOLDER] [--only NAME,…]
// npm run bench -- peer --peer FOLDER
import { existsSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { cleanUpNow } from "../support/afterwards.ts";
import { ROOT } from "../support/process.ts";
import type { Figure } from "./figure.ts";

const { values, positionals } = parseArgs({
  options: {
    data: { type: "string" },
    clones: { type: "string" },
    peer: { type: "string" },
    each: { type: "string" },
    only: { type: "string" },
    home: { type: "string" },
    pulls: { type: "string" },
    reports: { type: "string" },
    config: { type: "string" },
    configs: { type: "string" },
    prepare: { type: "string" },
    score: { type: "string" },
  },
  allowPositionals: true,
});
const data = values.data ?? resolve(ROOT, "..", "shared", "data");
const pulls = values.pulls ? resolve(values.pulls) : resolve(data, "review-dev.json");

const BENCHMARKS: Record<string, { needs?: string; run(): Promise<Figure[]> }> = {
  speed: { run: async () => (await import("./speed.ts")).speedBench() },
  dedupe: { needs: "dedup-dev.json", run: async () => (await import("./dedupe.ts")).dedupeBench(data) },
  pairs: {
    needs: "contract-pairs.json",
    run: async () => (await import("./contract-pairs.ts")).contractPairsBench(data),
  },
  cases: {
    needs: "contract-cases.json",
    run: async () => (await import("./contract-cases.ts")).contractCasesBench(data),
  },
  consumers: { run: async () => (await import("./contract-scale.ts")).contractScaleBench() },
  peer: { run: async () => (await import("./peer.ts")).peerBench(resolve(values.peer ?? "")) },
  suites: { run: async () => (await import("./suites.ts")).suitesBench() },
  status: { run: async () => (await import("./status.ts")).statusBench() },
  fixes: { needs: "real-fixes.json", run: async () => (await import("./real-fixes.ts")).realFixesBench(data, values) },
  review: {
    needs: pulls,
    run: async () =>
      (await import("./review.ts")).reviewBench(pulls, { ...values, config: values.config && resolve(values.config) }),
  },
  regressions: {
    needs: "regressions.json",
    run: async () =>
      (await import("./regressions/index.ts")).regressionsBench(resolve(data, "regressions.json"), values),
  },
  intake: { run: async () => (await import("./app.ts")).intakeBench() },
  kills: { run: async () => (await import("./app.ts")).killBench() },
  memory: { run: async () => (await import("./app.ts")).memoryBench() },
  pressure: { run: async () => (await import("./pressure.ts")).pressureBench() },
  team: { run: async () => (await import("./team.ts")).teamBench() },
};

const unknown = positionals.find((name) => !BENCHMARKS[name]);
if (unknown) throw new Error(`There is no benchmark "${unknown}". Choose from: ${Object.keys(BENCHMARKS).join(", ")}.`);

console.log(
  `Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB\n`,
);
console.log("| Figure | Value | Baseline | Target | Met |\n|---|---|---|---|---|");
for (const [name, { needs, run }] of Object.entries(BENCHMARKS)) {
  if (positionals.length > 0 && !positionals.includes(name)) continue;
  // These spend the user's money, so they run only when they are named.
  const needsModel = name === "review" || (name === "regressions" && !values.prepare && !values.score);
  if (needsModel && !(positionals.includes(name) && process.env.BUGTEAM_MODEL)) {
    console.log(`| ${name} | not run: name it, and set BUGTEAM_MODEL | | | |`);
    continue;
  }
  if (name === "peer" && !values.peer) {
    console.log("| peer | not run: give --peer a folder in which Open Code Review is installed | | | |");
    continue;
  }
  if (needs && !existsSync(resolve(data, needs))) {
    console.log(`| ${name} | not run: give --data a folder that holds ${needs} | | | |`);
    continue;
  }
  for (const { name, value, baseline, target, met } of await run().finally(cleanUpNow)) {
    console.log(`| ${name} | ${value} | ${baseline} | ${target} | ${met ? "yes" : "NO"} |`);
    if (!met) process.exitCode = 1;
  }
}
