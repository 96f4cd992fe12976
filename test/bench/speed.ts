import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { action, dispatch, hosted } from "../support/hosted.ts";
import { BUILD, bugteam, startNode } from "../support/process.ts";
import { Project, scratch, writeFiles } from "../support/project.ts";
import { shop, team } from "../support/shop.ts";
import { type Figure, median, medianOf, timed } from "./figure.ts";

const ms = (seconds: number) => `${Math.round(seconds * 1000)} ms`;
const s = (seconds: number) => `${seconds.toFixed(2)} s`;

async function help(): Promise<Figure> {
  const { dir, env } = new Project();
  const timeOf = (args: string[]) => medianOf(21, async () => (await timed(() => startNode(args, dir, env))).seconds);
  const [bare, ours] = [await timeOf(["-e", "0"]), await timeOf([`${BUILD}/dist/cli.js`, "--help"])];
  return {
    name: "bugteam --help",
    value: `${ms(ours)}, ${(ours / bare).toFixed(1)} ×`,
    baseline: `${ms(bare)} for node -e 0`,
    target: "≤ 3 ×",
    met: ours <= 3 * bare,
  };
}

async function wholeAudit(): Promise<Figure> {
  const change = Object.fromEntries([1, 2, 3, 4].map((n) => [`src/part${n}.js`, `export const part = ${n};\n`]));
  const [project, model] = [shop({ change }), await team()];
  const [audits, starts, requests] = [[], [], []] as number[][];
  for (let run = 0; run < 7; run++) {
    const { github, pull, env } = await hosted(project);
    const start = (name: string) =>
      timed(() =>
        action({ env: { ...env, ...model.env() }, event: ["pull_request", pull.event("pull_request", name)] }),
      );
    starts.push((await start("assigned")).seconds);
    audits.push((await start("opened")).seconds);
    assert.equal(pull.threads.length, 1);
    requests.push(github.requests.length);
  }
  const value = `${s(median(audits))}, ${median(requests)} API requests`;
  return {
    name: "The Action audits five files and posts",
    value,
    baseline: `${s(median(starts))} to start and ignore an event`,
    target: "≤ 2 s",
    met: median(audits) <= 2,
  };
}

/** Every model call of this run waits for the one before it. Its writes fit into one burst, and need no spacing. */
async function twoLoops(): Promise<Figure> {
  const [project, model] = [shop(), await team({}, { firstTokenMs: 400, callMs: 2000 })];
  const gate = await medianOf(
    5,
    async () => (await timed(() => startNode(["test/price.test.js"], project.dir, project.env))).seconds,
  );
  const seconds = await medianOf(3, async () => {
    const { env } = await hosted(project);
    model.calls.length = 0;
    const { seconds, result } = await timed(() => action({ env: { ...env, ...model.env() }, event: dispatch() }));
    assert.equal(result.report.loops[0].fixes[0].status, "proven");
    return seconds;
  });
  // The gate before and after the fix, and the proof without and with it.
  const chain = model.calls.length * 2 + 4 * gate;
  const baseline = `${s(chain)} for ${model.calls.length} model calls and 4 test runs`;
  return {
    name: "A two-loop run by the Action",
    value: `${s(seconds)}, ${(seconds / chain).toFixed(2)} ×`,
    baseline,
    target: "≤ 1.25 ×",
    met: seconds <= 1.25 * chain,
  };
}

async function checksOnly(files: number) {
  const source = (file: number) =>
    Array.from({ length: 100 }, (_, n) => `export const rate${n} = (cents) => cents * ${file + n};\n`).join("");
  const project = Project.with(
    { a: "" },
    Object.fromEntries(Array.from({ length: files }, (_, n) => [`src/${n % 20}/${n}.js`, source(n)])),
  );
  const tools = scratch();
  const git = execFileSync("sh", ["-c", "command -v git"]).toString().trim();
  writeFiles(tools, {
    git: `#!/bin/sh\necho >> ${tools}/count\nexec ${git} "$@"\n`,
    "peak.cjs": `process.on("exit", () => require("fs").writeFileSync("${tools}/peak", String(process.resourceUsage().maxRSS)));`,
  });
  chmodSync(join(tools, "git"), 0o755);
  const audit = (env = {}) => bugteam(project, ["audit", "--checks-only"], env);
  assert.equal(
    (await audit({ PATH: `${tools}:${project.env.PATH}`, NODE_OPTIONS: `--require=${tools}/peak.cjs` })).status,
    0,
  );
  const read = (name: string) => readFileSync(join(tools, name), "utf8");
  return {
    seconds: await medianOf(5, async () => (await timed(audit)).seconds),
    megabytes: Math.round(Number(read("peak")) / 1024),
    processes: read("count").length,
  };
}

export async function speedBench(): Promise<Figure[]> {
  const [tenth, whole] = [await checksOnly(100), await checksOnly(1000)];
  const words = ({ seconds, megabytes, processes }: typeof whole) =>
    `${s(seconds)}, ${megabytes} MB, ${processes} git processes`;
  const large = {
    name: "Checks only, 1,000 files and 100,000 lines",
    value: words(whole),
    baseline: `${words(tenth)} for a tenth`,
    target: "≤ 5 s, ≤ 400 MB, ≤ 12 ×, no more processes",
    met:
      whole.seconds <= Math.min(5, 12 * tenth.seconds) && whole.megabytes <= 400 && whole.processes <= tenth.processes,
  };
  return [await help(), await wholeAudit(), await twoLoops(), large];
}
