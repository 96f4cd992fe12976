import { z } from "zod";
import type { GitHub } from "./client.ts";
import type { RepoRef } from "./pull-ref.ts";

export async function isPrivate(github: GitHub, { owner, repo }: RepoRef): Promise<boolean> {
  const repository = await github.rest(
    { to: "read the repository", needs: "metadata: read" },
    z.object({ private: z.boolean() }),
    (api) => api.repos.get({ owner, repo }),
  );
  return repository.private;
}
