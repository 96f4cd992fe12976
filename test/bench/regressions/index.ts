// Runs Bugteam on commits that brought a bug, and lets the maintainers' later tests decide. It runs those projects' code.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { cleanUpNow } from "../../support/afterwards.ts";
import { reportOf } from "../../support/process.ts";
import { scratch } from "../../support/project.ts";
import { cloneOf } from "../clones.ts";
import type { Figure } from "../figure.ts";
import { type Case, readCases } from "./cases.ts";
import { prepare } from "./repositories.ts";
import { score } from "./score.ts";
import type { Verdict } from "./verdict.ts";

interface Options {
  clones?: string;
  only?: string;
  /** Only makes the repositories, in this folder. */
  prepare?: string;
  /** Only scores the working trees of the repositories in this folder. */
  score?: string;
  /** Holds NAME.yml for each case that needs a configuration. */
  configs?: string;
}

async function runBugteam(clone: string, one: Case, config: string | undefined): Promise<string> {
  const project = prepare(clone, one, join(scratch(), one.name));
  const flags = ["--base", "main", ...(config ? ["--config", config] : [])];
  // The model's variables are the user's own. The gate keeps them from the project's commands.
  const { report } = await reportOf(project, ["run", ...flags], { ...process.env, GIT_CONFIG_NOSYSTEM: "1" });
  const fixes = report.loops.flatMap((loop) => loop.fixes.map(({ status }) => status)).join(", ") || "none";
  console.error(
    `${one.name}: the run ended as ${report.exit}, with ${report.findings.length} findings; fixes: ${fixes}`,
  );
  return project.dir;
}

async function verdictFor(clone: string | undefined, one: Case, options: Options): Promise<Verdict> {
  if (!clone) return { outcome: "undecided", reason: `there is no clone of ${one.repo}` };
  const file = options.configs && resolve(options.configs, `${one.name}.yml`);
  const config = file && existsSync(file) ? file : undefined;
  if (!options.score) return score(clone, one, config, () => runBugteam(clone, one, config));
  const folder = resolve(options.score, one.name);
  if (!existsSync(folder)) return { outcome: "undecided", reason: `there is no ${folder}` };
  return score(clone, one, config, async () => folder);
}

function prepareAll(cases: Case[], clones: string, folder: string): Figure {
  let count = 0;
  for (const one of cases) {
    const clone = cloneOf(clones, one.repo);
    if (clone) prepare(clone, one, resolve(folder, one.name));
    else console.error(`${one.name}: there is no clone of ${one.repo}`);
    if (clone) count++;
  }
  const value = `${count} of ${cases.length}`;
  return { name: "Repositories prepared", value, baseline: "", target: "all", met: count === cases.length };
}

export async function regressionsBench(file: string, options: Options): Promise<Figure[]> {
  if (!options.clones) throw new Error("Give --clones a folder that holds the cases' repositories.");
  if (options.prepare && options.score) throw new Error("Give either --prepare or --score.");
  const clones = resolve(options.clones);
  const cases = readCases(file).filter(({ name }) => options.only?.split(",").includes(name) ?? true);
  if (cases.length === 0) throw new Error(`No case is named ${options.only}. A case has its repository's name.`);
  if (options.prepare) return [prepareAll(cases, clones, options.prepare)];

  const outcomes: Verdict["outcome"][] = [];
  for (const one of cases) {
    const { outcome, reason } = await verdictFor(cloneOf(clones, one.repo), one, options);
    await cleanUpNow();
    console.error(`${one.name}: ${outcome} (${reason})`);
    outcomes.push(outcome);
  }
  const decided = outcomes.filter((outcome) => outcome !== "undecided").length;
  const fixed = outcomes.filter((outcome) => outcome === "fixed").length;
  return [
    { name: "Real bugs fixed", value: `${fixed} of ${decided}`, baseline: "", target: "> 0", met: fixed > 0 },
    {
      name: "Cases that cannot be installed or decided",
      value: `${cases.length - decided} of ${cases.length}`,
      baseline: "",
      target: "0",
      met: decided === cases.length,
    },
  ];
}
