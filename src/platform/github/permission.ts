import { z } from "zod";
import type { GitHub } from "./client.ts";
import { isFailure } from "./failure.ts";
import type { RepoRef } from "./pull-ref.ts";

/** Asks the permission endpoint. A comment's `author_association` is a relationship, and no permission. */
export async function mayWrite(github: GitHub, { owner, repo }: RepoRef, username: string): Promise<boolean> {
  try {
    const { permission } = await github.rest(
      { to: `read the permission of ${username}`, needs: "metadata: read" },
      z.object({ permission: z.string() }),
      (api) => api.repos.getCollaboratorPermissionLevel({ owner, repo, username }),
    );
    return ["admin", "maintain", "write"].includes(permission);
  } catch (error) {
    if (isFailure(error, "missing")) return false;
    throw error;
  }
}

/** Sends a write that can never be stored. GitHub answers 403 without the permission, and 422 with it. */
export async function tokenMayPost(github: GitHub, { owner, repo }: RepoRef): Promise<boolean> {
  try {
    await github.rest({ to: "post reviews", needs: "pull-requests: write" }, z.unknown(), (api) =>
      api.pulls.create({ owner, repo, title: "", head: "", base: "" }),
    );
    return true;
  } catch (error) {
    if (!isFailure(error)) throw error;
    return error.kind !== "forbidden";
  }
}
