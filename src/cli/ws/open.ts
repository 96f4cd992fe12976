import type { OpenWorkspace } from "../../multi-repo/feature-folders/open-workspace.ts";
import { remoteStanding } from "../../multi-repo/feature-folders/pulls.ts";
import { type FeatureRepo, readFeatures } from "../../multi-repo/feature-folders/record.ts";
import { readLocalWorkspace, withInferredEdges } from "../../multi-repo/workspace/local.ts";
import { connect } from "../../platform/github/client.ts";
import { maskerFor } from "../../review/runtime.ts";
import type { Terminal } from "../terminal.ts";
import { rootAbove } from "./place.ts";

export async function openWorkspace(
  { directory, env, progress }: Terminal,
  isDryRun: boolean,
  signal: AbortSignal,
): Promise<OpenWorkspace> {
  const local = await withInferredEdges(await readLocalWorkspace(rootAbove(directory).file));
  const masker = maskerFor(env);
  return {
    ...local,
    env,
    isDryRun,
    signal,
    features: await readFeatures(local.root),
    log: (line) => progress(masker.mask(line)),
  };
}

export async function askingGitHub(terminal: Terminal) {
  const ws = await openWorkspace(terminal, true, new AbortController().signal);
  const github = connect(ws);
  return async (member: FeatureRepo) =>
    ws.workspace.named(member.name)?.ref ? remoteStanding(ws, github, member) : {};
}
