import { z } from "zod";
import { CONFIG_PATHS, combineLayers, parseConfig } from "../../core/config/load.ts";
import type { Config, ConfigLayer } from "../../core/config/schema.ts";
import type { GitHub } from "../../platform/github/client.ts";
import { isFailure } from "../../platform/github/failure.ts";
import { type RepoRef, repoName } from "../../platform/github/pull-ref.ts";
import { explain } from "../../util/errors.ts";

const FILES = CONFIG_PATHS.map((path, n) => `f${n}: object(expression: "HEAD:${path}") { ... on Blob { text } }`);
const QUERY = `query Configuration($owner: String!, $repo: String!) {
  repository(owner: $owner, name: $repo) { ${FILES.join(" ")} }
}`;
const schema = z.object({ repository: z.record(z.string(), z.object({ text: z.string().nullish() }).nullable()) });

async function readLayer(github: GitHub, repo: RepoRef): Promise<ConfigLayer> {
  const purpose = { to: `read the configuration of ${repoName(repo)}`, needs: "contents: read" };
  const { repository } = await github.graphql(purpose, { query: QUERY, variables: { ...repo }, schema });
  for (const [n, path] of CONFIG_PATHS.entries()) {
    const text = repository[`f${n}`]?.text;
    if (text) return parseConfig({ name: `${repoName(repo)}: ${path}`, bytes: Buffer.from(text) });
  }
  return {};
}

/** The organisation's and the default branch's configuration, read without a clone. `own` replaces the latter. */
export async function readRemoteConfig(
  github: GitHub,
  repo: RepoRef,
  own: ConfigLayer | undefined,
): Promise<{ config: Config; notes: string[] }> {
  const notes: string[] = [];
  const layer =
    own ??
    (await readLayer(github, repo).catch((error: unknown) => {
      // A missing repository is named when its pull requests are read.
      if (!isFailure(error, "forbidden", "missing")) throw error;
      notes.push(`${explain(error)} Its identities and blockOn were not used.`);
      return {};
    }));
  const defaults = await readLayer(github, { owner: repo.owner, repo: ".github" }).catch((error: unknown) => {
    if (!isFailure(error, "forbidden", "missing")) throw error;
    return {};
  });
  return { config: combineLayers(defaults, layer), notes };
}
