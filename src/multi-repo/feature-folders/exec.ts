import { spawn } from "node:child_process";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { afterNeeds } from "../../util/graph.ts";
import {
  chooseRepos,
  cloneGit,
  failedRow,
  forEach,
  membersNamed,
  needsAmong,
  type OpenWorkspace,
  type Row,
} from "./open-workspace.ts";
import { type Feature, folderOf } from "./record.ts";
import { worktreeGit } from "./worktree.ts";

export interface ExecChoice {
  tag?: string[];
  repo?: string[];
  dirty?: boolean;
  ordered?: boolean;
}

export interface ExecRow extends Row {
  status?: number;
  output?: string;
}

const MAX_OUTPUT = 4_000_000;

export async function settingsOf({ root }: OpenWorkspace, feature: Feature): Promise<NodeJS.Dict<string>> {
  return { ...parseEnv(await readFile(join(folderOf(root, feature), ".env"), "utf8").catch(() => "")) };
}

/** The user's own command, with their whole environment and the feature's .env. */
export async function runIn(
  ws: OpenWorkspace,
  cwd: string,
  [program = "", ...args]: readonly string[],
  feature?: Feature,
): Promise<{ status: number; output: string }> {
  const settings = feature && (await settingsOf(ws, feature));
  const child = spawn(program, args, {
    cwd,
    env: { ...ws.env, ...settings },
    stdio: ["ignore", "pipe", "pipe"],
    detached: true,
  });
  const stop = (): void => void (child.pid && child.exitCode === null && process.kill(-child.pid));
  const signal = AbortSignal.any([ws.signal]);
  signal.addEventListener("abort", stop);
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text: string) => {
      output += text;
      if (output.length > 2 * MAX_OUTPUT) output = `[earlier output cut]\n${output.slice(-MAX_OUTPUT)}`;
    });
  }
  return new Promise((resolve) => {
    child.on("error", (error) => resolve({ status: 127, output: `Cannot start ${program}: ${error.message}\n` }));
    // A server that it left in the background would hold the pipes for ever.
    child.on("exit", () =>
      setTimeout(() => [child.stdout, child.stderr].map((stream) => stream.destroy()), 1000).unref(),
    );
    child.on("close", (code) => resolve({ status: code ?? 128, output }));
  });
}

/** In a feature's worktrees, or with no feature in the clones. `done` hears of each as it ends. */
export async function execEverywhere(
  ws: OpenWorkspace,
  feature: Feature | undefined,
  words: string[],
  choice: ExecChoice,
  done: (row: ExecRow) => void,
): Promise<ExecRow[]> {
  const command = words.length === 1 ? ["sh", "-c", ...words] : words;
  if (feature) membersNamed(feature, choice.repo ?? []);
  const memberFor = (name: string) => feature?.repos.find((member) => member.name === name);
  const chosen = chooseRepos(ws, choice.repo, choice.tag).filter(({ name }) => !feature || memberFor(name));

  const run = async ({ name }: { name: string }): Promise<ExecRow> => {
    ws.signal.throwIfAborted();
    const member = memberFor(name);
    const git = feature && member ? worktreeGit(ws, feature, member) : cloneGit(ws, name);
    if (choice.dirty && !(await git.text(["status", "--porcelain", "--untracked-files=normal"])))
      return { repo: name, state: "skipped", detail: "clean" };
    if (ws.isDryRun) return { repo: name, state: "run", detail: git.cwd };
    const result = await runIn(ws, git.cwd, command, feature);
    const row = {
      repo: name,
      ...result,
      ...(result.status === 0
        ? { state: "ok" }
        : { state: "failed", detail: `status ${result.status}`, trouble: "attention" as const }),
    };
    done(row);
    return row;
  };
  if (!choice.ordered) return forEach(chosen, run);
  const { order, needs } = needsAmong(ws, chosen);
  return [
    ...(
      await afterNeeds(order, needs, (repo) => run(repo).catch((error: unknown) => failedRow(repo.name, error)))
    ).values(),
  ];
}
