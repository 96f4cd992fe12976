import { readFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { z } from "zod";
import { workspaceSchema } from "../../core/config/workspace.ts";
import { readUserFile, readYaml, textOf } from "../../core/config/yaml-file.ts";
import { decodeText } from "../../util/decode.ts";
import { MANIFESTS } from "./manifests.ts";
import { type Manifests, type Repo, Workspace } from "./workspace.ts";

const wrapped = z.strictObject({ workspace: workspaceSchema.prefault({}) });

export interface LocalWorkspace {
  root: string;
  workspace: Workspace;
}

export async function readLocalWorkspace(path: string): Promise<LocalWorkspace> {
  const text = textOf(await readUserFile(path));
  // The section may stand alone, or under its key as in the organisation's configuration.
  const config = /^(\{\s*)?["']?workspace["']?\s*:/m.test(text)
    ? wrapped.parse(readYaml(path, text, wrapped)).workspace
    : workspaceSchema.parse(readYaml(path, text, workspaceSchema));
  return { root: dirname(path), workspace: new Workspace(config) };
}

export function cloneOf({ root }: LocalWorkspace, repo: Repo): string {
  return resolve(root, repo.path);
}

/** Adds the edges that the clones' files show. */
export async function withInferredEdges(local: LocalWorkspace): Promise<LocalWorkspace> {
  const read = async (repo: Repo): Promise<[Repo, Manifests]> => {
    const texts = MANIFESTS.map(async (name) => {
      const bytes = await readFile(join(cloneOf(local, repo), name)).catch(() => undefined);
      return [name, bytes && decodeText(bytes)?.text];
    });
    return [repo, Object.fromEntries(await Promise.all(texts))];
  };
  local.workspace.infer(new Map(await Promise.all(local.workspace.repos.map(read))));
  return local;
}
