import { dirname } from "node:path";
import { folderOf, readFeatures } from "../multi-repo/feature-folders/record.ts";
import { abortMerge } from "../multi-repo/merge/call-off.ts";
import { type MergeLine, SetMerge } from "../multi-repo/merge/merge.ts";
import { withPullInSet } from "../multi-repo/sets/session.ts";
import { cycleText, type SetMember } from "../multi-repo/sets/set.ts";
import { summaryOf } from "../multi-repo/sets/view.ts";
import { workspaceFileAbove } from "../multi-repo/workspace/find-root.ts";
import { Repository } from "../platform/git/repository.ts";
import { pullOfBranch } from "../platform/github/branch-pulls.ts";
import type { GitHub } from "../platform/github/client.ts";
import { type PullRef, pullName } from "../platform/github/pull-ref.ts";
import { Conversation } from "../pull-request/conversation.ts";
import { updatePinsHere } from "../slash-commands/start-job.ts";
import { asksToStop } from "../slash-commands/stop-request.ts";
import { columns } from "../util/columns.ts";
import { BugteamError } from "../util/errors.ts";
import { renderJson } from "../util/json.ts";
import { adapterFor, refsOf, repoHere } from "./pulls.ts";
import { runtimeFor } from "./review.ts";
import type { Terminal } from "./terminal.ts";

export interface SetFlags {
  pr?: string;
  format: "text" | "json";
  dryRun?: boolean;
  abort?: boolean;
}

async function open(terminal: Terminal, named: string | undefined) {
  const { directory } = terminal;
  const runtime = runtimeFor(terminal, true);
  const adapter = await adapterFor(runtime, { directory });
  const [ref = await pullHere(terminal, adapter.github)] = named ? await refsOf(runtime, [named], directory) : [];
  const conversation = await Conversation.open(adapter.github, ref);
  const updatePins = (member: SetMember): Promise<void> => updatePinsHere(adapter, member.ref);
  return {
    adapter: { ...adapter, asksToStop, updatePins },
    set: await withPullInSet(runtime, conversation, adapter, (session) => session.findSet()),
  };
}

/** In a feature's own folder, any of its repositories leads to the set. */
async function checkoutsAt(directory: string): Promise<string[]> {
  const file = workspaceFileAbove(directory);
  if (!file) return [directory];
  const root = dirname(file);
  const feature = (await readFeatures(root)).find((one) => folderOf(root, one) === directory);
  return feature?.repos.map((repo) => folderOf(root, feature, repo)) ?? [directory];
}

async function pullHere({ env, directory }: Terminal, github: GitHub): Promise<PullRef> {
  for (const checkout of await checkoutsAt(directory)) {
    const repo = await repoHere({ env }, checkout);
    const branch = await (await Repository.open(checkout, env)).currentBranch();
    const pull = repo && branch && (await pullOfBranch(github, repo, branch));
    if (pull) return pull.ref;
  }
  throw new BugteamError("This branch has no pull request.", "Name one with --pr.");
}

export async function status(terminal: Terminal, named: string | undefined, flags: SetFlags): Promise<void> {
  const { adapter, set } = await open(terminal, named ?? flags.pr);
  const summary = summaryOf(set);
  const plan = set.cycle ? [] : await new SetMerge(adapter, set).plan();
  const members = summary.members.map((member, index) => ({
    ...member,
    merge: plan[index]?.state ?? "blocked",
    detail: plan[index]?.detail ?? "",
  }));
  const rows = members.map(({ pull, state, merge, detail, dependsOn }) => [
    pull,
    state,
    dependsOn.join(", "),
    merge === state ? "" : `${merge}: ${detail}`,
  ]);
  terminal.print(
    flags.format === "json"
      ? renderJson({ schemaVersion: 1, ...summary, members })
      : columns([["PULL REQUEST", "STATE", "AFTER", "MERGE"], ...rows]),
  );
  if (set.cycle) throw new BugteamError(cycleText(set.cycle), "Remove a Depends-On line.");
}

export async function merge(terminal: Terminal, named: string | undefined, flags: SetFlags): Promise<void> {
  const { adapter, set } = await open(terminal, named ?? flags.pr);
  if (flags.abort) {
    await abortMerge(adapter.github, set);
    return terminal.print(
      flags.format === "json"
        ? renderJson({ schemaVersion: 1, aborted: true })
        : "Aborted. What has merged stays merged.\n",
    );
  }
  const text = (lines: MergeLine[]): string =>
    columns(lines.map(({ member, state, detail }) => [pullName(member.ref), state, detail]));
  const merging = new SetMerge(adapter, set);
  let lines = await merging.plan();
  const isBlocked = lines.some(({ state }) => state === "blocked");
  if (!isBlocked && !flags.dryRun) {
    terminal.progress(`Plan:\n${text(lines)}`);
    lines = await merging.run();
  }
  const members = lines.map(({ member, ...line }) => ({ pull: pullName(member.ref), ...line }));
  terminal.print(flags.format === "json" ? renderJson({ schemaVersion: 1, members }) : text(lines));
  const hasFailed = lines.some(({ state }) => state === "failed" || state === "skipped");
  terminal.setStatus(hasFailed ? 2 : Number(isBlocked));
}
