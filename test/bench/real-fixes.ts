// Replays maintainers' own fixes through `bugteam run --fix all`, with no configuration. It runs those projects' code.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { TOOL_VARIABLES } from "../../src/gate/commands.ts";
import { planGate } from "../../src/gate/plan/index.ts";
import { everyCommand } from "../../src/gate/plan/lines.ts";
import { Patch } from "../../src/gate/proof/patch.ts";
import { forbiddenEdits } from "../../src/loop/fix/guards/edits.ts";
import { createGuard } from "../../src/loop/fix/guards/index.ts";
import { Repository } from "../../src/platform/git/repository.ts";
import { commandEnvironment } from "../../src/platform/shell/environment.ts";
import { cleanUpNow } from "../support/afterwards.ts";
import { reportOf } from "../support/process.ts";
import { cleanEnv, scratch } from "../support/project.ts";
import { claim, finds, fixWith, team, write } from "../support/shop.ts";
import { checkOut, cloneOf } from "./clones.ts";
import { type Figure, timed } from "./figure.ts";

interface Case {
  repo: string;
  commit: string;
  source: string[];
  tests: string[];
}

interface Options {
  clones?: string;
  /** How many commits of each repository to replay, from the first. */
  each?: string;
  only?: string;
  /** Keeps package caches from one replay to the next. */
  home?: string;
}

/** The toolchains of this machine, and none of its credentials. */
function environment(home: string) {
  const rustup = process.env.RUSTUP_HOME ?? join(process.env.HOME ?? "", ".rustup");
  return { ...commandEnvironment(process.env, [], TOOL_VARIABLES), ...cleanEnv(home), RUSTUP_HOME: rustup };
}

async function refusedByPath(clone: string, { commit }: Case): Promise<string[]> {
  const gitDir = execFileSync("git", ["rev-parse", "--absolute-git-dir"], { cwd: clone }).toString().trim();
  const repository = await Repository.bare(gitDir, cleanEnv(scratch()));
  const patch = await Patch.between(repository, `${await repository.commitOf(`${commit}^`)}`, commit);
  const commands = everyCommand(await planGate(patch.before, {}));
  const refusals = await forbiddenEdits(await createGuard(patch.before, commands), patch);
  return refusals.map(({ reason }) => reason);
}

async function replay(clone: string, { repo, commit, source, tests }: Case, home: string) {
  const project = checkOut(clone, repo, `${commit}^`);
  const file = source.find((path) => existsSync(join(project.dir, path))) ?? source[0];
  const excerpt = `${file.endsWith(".py") ? "#" : "//"} This line is under review.`;
  const text = `${project.read(file).trimEnd()}\n${excerpt}\n`;
  project.git("switch", "--quiet", "--create", "bench-change");
  project.commit({ [file]: text }, "Add a comment");

  const listing = project.git("diff", "--name-status", "--no-renames", `${commit}^`, commit).split("\n");
  const edits = listing.map((row) => {
    const [status, path] = row.split("\t");
    if (status === "D") return ["delete_file", { path }] as const;
    return write(
      path,
      execFileSync("git", ["show", `${commit}:${path}`], { cwd: project.dir, maxBuffer: 1e8 }).toString(),
    );
  });
  const model = await team({
    review: finds(claim({ title: "A bug", file, line: text.split("\n").length - 1, excerpt })),
    fix: (call) =>
      call.ids.includes("gate") || call.instructions.includes("last try")
        ? { submit: { results: [{ id: call.ids[0], fixed: false, note: "There is only the one fix." }] } }
        : fixWith(call, edits, tests[0]),
  });
  const args = ["run", "--fix", "all", "--base", "bench-base"];
  const { seconds, result } = await timed(() => reportOf(project, args, { ...environment(home), ...model.env() }));
  return { seconds, report: result.report, fix: result.report.loops[0]?.fixes[0] };
}

export async function realFixesBench(data: string, { clones, each, only, home }: Options): Promise<Figure[]> {
  if (!clones) return [{ name: "Real fixes", value: "not run: give --clones", baseline: "", target: "", met: true }];
  const all: Case[] = JSON.parse(readFileSync(join(data, "real-fixes.json"), "utf8"));
  const cases = all.flatMap((one) => {
    const clone = cloneOf(clones, one.repo);
    return clone ? { ...one, clone, name: `${one.repo}@${one.commit.slice(0, 7)}` } : [];
  });
  const isWanted = (one: (typeof cases)[number]) =>
    (!only || only.split(",").some((part) => one.name.includes(part))) &&
    cases.filter(({ repo }) => repo === one.repo).indexOf(one) < Number(each ?? all.length);

  const refused = new Set<string>();
  for (const one of only ? cases.filter(isWanted) : cases) {
    for (const reason of await refusedByPath(one.clone, one)) {
      refused.add(one.name);
      console.error(`${one.name} refused: ${reason}`);
    }
  }

  const rows = [];
  for (const one of cases.filter(isWanted)) {
    const cache = home ?? scratch();
    const { seconds, report, fix } = await replay(one.clone, one, cache);
    await cleanUpNow();
    // A commit that changes no code is no fix, and none of its edits was refused.
    if (fix?.refusals?.some(({ rule }) => rule !== "must_change_code")) refused.add(one.name);
    rows.push({ repo: one.repo, status: fix?.status });
    const times = `${seconds.toFixed(1)} s`;
    const aside = report.gate?.setAside.slice(0, 3).map(({ test }) => test) ?? [];
    console.error(
      `${one.name} ${fix?.status ?? report.exit} ${times} | ${fix?.note ?? report.reason} | ${aside.join("; ")}`,
    );
  }

  const tried = rows.filter(({ status }) => status);
  const proven = tried.filter(({ status }) => status === "proven").length;
  const repositories = new Set(rows.map(({ repo }) => repo)).size;
  return [
    {
      name: "Proven, of the commits whose gate ran",
      value: `${proven} of ${tried.length}`,
      baseline: `${rows.length} commits of ${repositories} repositories replayed`,
      target: "≥ 90%",
      met: proven > 0 && proven >= 0.9 * tried.length,
    },
    {
      name: "Commits with an edit that a guard refuses",
      value: `${refused.size}`,
      baseline: `paths checked in ${only ? rows.length : cases.length}, tests run in ${tried.length}`,
      target: "≤ 5",
      met: refused.size <= 5,
    },
  ];
}
