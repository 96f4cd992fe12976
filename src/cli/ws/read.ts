import { type Feature, featureAt, folderOf, readFeatures } from "../../multi-repo/feature-folders/record.ts";
import { type Standing, standingOf } from "../../multi-repo/feature-folders/status.ts";
import { tokenIn } from "../../platform/github/settings.ts";
import { columns } from "../../util/columns.ts";
import { explain } from "../../util/errors.ts";
import { renderJson } from "../../util/json.ts";
import type { Terminal } from "../terminal.ts";
import type { WsFlags } from "./flags.ts";
import { featureNamed, rootAbove } from "./place.ts";

interface Line extends Partial<Standing> {
  feature: string;
  repo: string;
  pullRequest?: { name: string; url: string; state: string };
  /** Why GitHub was not asked. */
  notAsked?: "no token" | "offline";
  checks?: string;
  verdict?: string;
  problem?: string;
}

const NONE = "There is no feature yet. Make one with `bugteam ws new NAME`.\n";

/** The commands that change nothing. They need only the records, and so start quickly. */
export async function read(
  terminal: Terminal,
  command: string,
  name: string | undefined,
  flags: WsFlags,
): Promise<void> {
  const { root } = rootAbove(terminal.directory);
  const features = await readFeatures(root);
  const here = featureAt(root, features, terminal.directory);
  const show = (data: object, text: string): void =>
    terminal.print(flags.format === "json" ? renderJson({ schemaVersion: 1, ...data }) : text);

  if (command === "list") {
    const listed = features.map((feature) => {
      return {
        name: feature.name,
        path: folderOf(root, feature),
        repos: feature.repos.map((repo) => repo.name),
        unfinished: feature.repos.some(({ isUnfinished }) => isUnfinished),
      };
    });
    const rows = listed.map((feature) => [
      feature.name,
      feature.repos.join(", "),
      feature.unfinished ? "unfinished: remove it" : "",
    ]);
    return show({ features: listed }, columns(rows) || NONE);
  }
  if (command === "path") {
    const worktrees = features.flatMap((feature) =>
      feature.repos.map((repo) => [`${feature.name}/${repo.name}`, folderOf(root, feature, repo)] as const),
    );
    const named =
      name && (new Map<string, string>(worktrees).get(name) ?? folderOf(root, featureNamed(features, name)));
    const path = named || (here ? folderOf(root, here) : root);
    return show({ path }, `${path}\n`);
  }
  const chosen = name ? featureNamed(features, name) : here;
  const lines = await statusLines(terminal, root, chosen ? [chosen] : features, flags);
  const header = [
    "FEATURE",
    "REPOSITORY",
    "BRANCH",
    "TREE",
    "AHEAD",
    "BEHIND",
    "BASE",
    "PULL REQUEST",
    "CHECKS",
    "VERDICT",
    "",
  ];
  show({ repos: lines }, lines.length > 0 ? columns([header, ...lines.map(cellsOf)]) : NONE);
  if (lines.some(({ problem }) => problem)) terminal.setStatus(2);
}

async function statusLines(
  terminal: Terminal,
  root: string,
  features: Feature[],
  { offline }: WsFlags,
): Promise<Line[]> {
  const { env } = terminal;
  const notAsked: Line["notAsked"] = offline ? "offline" : tokenIn(env) ? undefined : "no token";
  const ask = notAsked ? undefined : await (await import("./open.ts")).askingGitHub(terminal);
  const lines = features.flatMap((feature) =>
    feature.repos.map(async (member): Promise<Line> => {
      const parts = [standingOf({ root, env }, feature, member), ask?.(member)];
      const known = await Promise.all(
        parts.map((part) => part?.catch((error: unknown) => ({ problem: explain(error) }))),
      );
      return Object.assign({ feature: feature.name, repo: member.name, notAsked }, ...known);
    }),
  );
  return Promise.all(lines);
}

function cellsOf({
  feature,
  repo,
  branch,
  dirty,
  ahead,
  behind,
  conflicts,
  pullRequest,
  notAsked,
  checks,
  verdict,
  problem,
}: Line): string[] {
  const base = conflicts === null ? "?" : conflicts ? "conflicts" : "merges";
  const local =
    dirty === undefined
      ? Array(5).fill("?")
      : [branch ?? "(detached)", dirty ? "dirty" : "clean", String(ahead), String(behind), base];
  return [
    feature,
    repo,
    ...local,
    pullRequest
      ? `${pullRequest.name} ${pullRequest.state}`
      : notAsked
        ? `unknown (${notAsked})`
        : problem
          ? "unknown"
          : "no pull request",
    checks ?? "-",
    verdict ?? "-",
    problem ?? "",
  ];
}
