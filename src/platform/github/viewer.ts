import { z } from "zod";
import { type Author, NOBODY } from "../git/commit.ts";
import type { GitHub } from "./client.ts";
import { isFailure } from "./failure.ts";

const schema = z.object({ viewer: z.object({ login: z.string(), databaseId: z.int() }) });

/** The account behind the token, with the address that GitHub credits to it. An App's login ends in [bot]. */
export async function readViewer(github: GitHub): Promise<Author> {
  const query = { query: "query Viewer { viewer { login databaseId } }", variables: {}, schema };
  try {
    const { viewer } = await github.graphql({ to: "read the token's account", needs: "metadata: read" }, query);
    const { hostname } = new URL(github.endpoints.serverUrl);
    return { name: viewer.login, email: `${viewer.databaseId}+${viewer.login}@users.noreply.${hostname}` };
  } catch (error) {
    // A proven fix is worth more than its author's picture.
    if (isFailure(error)) return NOBODY;
    throw error;
  }
}

/** Whether the token is a workflow's own, whose pushes start no CI. */
export async function usesJobToken(github: GitHub): Promise<boolean> {
  return (await readViewer(github)).name === "github-actions[bot]";
}
