import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { type Report, reportSchema } from "../../src/core/report/schema.ts";
import { afterwards } from "./afterwards.ts";
import { type GitHub, startGitHub } from "./github/index.ts";
import type { PullOptions } from "./github/state/pull.ts";
import type { RepoOptions } from "./github/state/repo.ts";
import { BUILD, type Env, ROOT, startNode } from "./process.ts";
import { cleanEnv, type Project, scratch } from "./project.ts";

/** A GitHub stand-in that lives as long as the test. */
export async function testGitHub(): Promise<GitHub> {
  const github = await startGitHub();
  afterwards(async () => {
    await github.close();
    assert.deepEqual(github.errors, []);
  });
  return github;
}

/** The project as acme/shop, with a pull request from its branch "feature". */
export async function hosted(
  project: Project,
  options: { repo?: Partial<RepoOptions>; pull?: Partial<PullOptions> } = {},
) {
  const github = await testGitHub();
  const repo = github.createRepo("acme/shop", { from: project.dir, ...options.repo });
  repo.setRole("author", "write");
  const pull = repo.openPull({ head: "feature", title: "Add a bulk discount", ...options.pull });
  return { github, repo, pull, env: { ...github.env, GITHUB_TOKEN: github.token() } };
}

export interface ActionRun {
  /** The GitHub URLs and token, and the model's variables. They reach the Action as its inputs. */
  env: Env;
  event: [name: string, payload: unknown];
  inputs?: Record<string, string>;
  repository?: string;
  /** The folder that holds action/. */
  copy?: string;
}

/** Starts the built Action as a runner does. */
export function action({ env, event: [name, payload], inputs, repository = "acme/shop", copy = BUILD }: ActionRun) {
  const directory = scratch();
  const [eventPath, outputPath, summaryPath] = ["event.json", "output", "summary"].map((file) => join(directory, file));
  writeFileSync(eventPath, JSON.stringify(payload));
  for (const path of [outputPath, summaryPath]) writeFileSync(path, "");
  const { GITHUB_TOKEN, BUGTEAM_MODEL, BUGTEAM_MODEL_KEY, BUGTEAM_MODEL_URL, ...rest } = env;
  const given = {
    "github-token": GITHUB_TOKEN,
    model: BUGTEAM_MODEL,
    "model-key": BUGTEAM_MODEL_KEY,
    "model-url": BUGTEAM_MODEL_URL,
    ...inputs,
  };
  const { main } = parse(readFileSync(join(copy, "action/action.yml"), "utf8")).runs;
  const started = startNode([join(copy, "action", main)], directory, {
    ...cleanEnv(directory),
    TMPDIR: scratch(),
    RUNNER_TEMP: directory,
    GITHUB_ACTIONS: "true",
    GITHUB_REPOSITORY: repository,
    GITHUB_EVENT_NAME: name,
    GITHUB_EVENT_PATH: eventPath,
    GITHUB_OUTPUT: outputPath,
    GITHUB_STEP_SUMMARY: summaryPath,
    ...Object.fromEntries(Object.entries(given).map(([key, value]) => [`INPUT_${key.toUpperCase()}`, value ?? ""])),
    ...rest,
  });
  const finished = started.then((result) => {
    const entries = readFileSync(outputPath, "utf8").matchAll(/^(\w+)<<(.+)\n([\s\S]*?)\n\2$/gm);
    const outputs = Object.fromEntries([...entries].map(([, key, , value]) => [key, value]));
    const written = outputs.report && existsSync(outputs.report) && readFileSync(outputs.report, "utf8");
    const report = (written ? reportSchema.parse(JSON.parse(written)) : undefined) as Report;
    return { ...result, outputs, report, summary: readFileSync(summaryPath, "utf8") };
  });
  return Object.assign(finished, { kill: started.kill });
}

/** The job of a shipped workflow, with a token that has just its permissions. */
export function jobOf(github: GitHub, workflow: string, name: string) {
  const job = parse(readFileSync(join(ROOT, "workflows", `${workflow}.yml`), "utf8")).jobs[name];
  const entries = Object.entries<string>(job.permissions).map(([scope, level]) => [scope.replace("-", "_"), level]);
  const needed = new Set<string>();
  const GITHUB_TOKEN = github.token({ permissions: Object.fromEntries(entries), needed });
  const fixed = Object.entries(job.steps.at(-1).with).filter(([, value]) => !String(value).includes("{{"));
  return {
    steps: job.steps,
    env: { ...github.env, GITHUB_TOKEN },
    inputs: Object.fromEntries(fixed.map(([key, value]) => [key, String(value)])),
    granted: entries.map((entry) => entry.join(": ")).sort(),
    /** The highest level of each permission that its requests have taken. */
    needed: () =>
      [...needed].filter((one) => !one.endsWith("read") || !needed.has(one.replace("read", "write"))).sort(),
  };
}

export const dispatch = (number = 1): ActionRun["event"] => ["workflow_dispatch", { inputs: { pr: String(number) } }];
