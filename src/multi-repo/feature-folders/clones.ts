import { existsSync } from "node:fs";
import { readdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { stringify } from "yaml";
import type { z } from "zod";
import { workspaceSchema } from "../../core/config/workspace.ts";
import { readYaml } from "../../core/config/yaml-file.ts";
import { USUAL_NAMES } from "../../platform/git/base.ts";
import { Git } from "../../platform/git/git.ts";
import { cloneUrl, readEndpoints } from "../../platform/github/settings.ts";
import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";
import { WORKSPACE_FILES } from "../workspace/find-root.ts";
import { withoutLogin } from "../workspace/git-remotes.ts";
import { cloneOf } from "../workspace/local.ts";
import { forEach, mustRun, type OpenWorkspace, type Row } from "./open-workspace.ts";

type Draft = z.input<typeof workspaceSchema>;

/** A workspace of the repositories that lie directly in `directory`. */
export async function discoverWorkspace(directory: string, env: Environment): Promise<Draft> {
  const folders = (await readdir(directory)).filter((name) => existsSync(join(directory, name, ".git"))).sort();
  if (folders.length === 0)
    throw new BugteamError(
      `There is no repository directly in ${directory}.`,
      "Run this in the folder that holds your clones.",
    );
  const repositories = folders.map(async (folder) => {
    const git = new Git(join(directory, folder), env);
    const name = folder.replace(/[^\w.-]+/g, "-").replace(/^-+/, "") || "repository";
    const url = withoutLogin(await git.optional(["config", "remote.origin.url"]));
    return { name, path: name === folder ? undefined : folder, url, defaultBranch: await defaultBranchOf(git) };
  });
  return { repositories: await Promise.all(repositories) };
}

/** The remote's, or with none known the first of the usual names. */
export async function defaultBranchOf(git: Git): Promise<string | undefined> {
  const remote = await git.optional(["symbolic-ref", "--quiet", "refs/remotes/origin/HEAD"]);
  if (remote) return remote.replace("refs/remotes/origin/", "");
  const branches = (await git.text(["for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads"])).split("\n");
  return (
    USUAL_NAMES.find((name) => branches.includes(name)) ??
    (branches.length === 1 ? branches[0] || undefined : undefined)
  );
}

/** It never overwrites. */
export async function writeWorkspace(directory: string, workspace: Draft, isDryRun: boolean): Promise<Row[]> {
  const existing = WORKSPACE_FILES.find((name) => existsSync(join(directory, name)));
  if (existing) throw new BugteamError(`${existing} is already there.`, "Edit it, or move it away first.");
  const text = stringify({ workspace }, { lineWidth: 0 });
  readYaml(`the new ${WORKSPACE_FILES[0]}`, stringify(workspace), workspaceSchema);
  if (!isDryRun) await writeFile(join(directory, WORKSPACE_FILES[0]), text, { flag: "wx" });
  return (workspace.repositories ?? []).map(({ name, url }) => ({ repo: name, state: "listed", detail: url }));
}

export function cloneMissing(ws: OpenWorkspace): Promise<Row[]> {
  return forEach(ws.workspace.repos, async (repo): Promise<Row> => {
    const directory = cloneOf(ws, repo);
    if (existsSync(join(directory, ".git"))) return { repo: repo.name, state: "present" };
    const url = repo.url ?? (repo.ref && cloneUrl(readEndpoints(ws.env), repo.ref));
    if (!url)
      throw new BugteamError("Nothing says where to clone it from.", "Give it a url, or the workspace an owner.");
    if (!ws.isDryRun) await mustRun(new Git(ws.root, ws.env), ["clone", "--quiet", "--", url, directory]);
    return { repo: repo.name, state: "cloned", detail: url };
  });
}
