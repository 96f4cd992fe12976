import { z } from "zod";

/** Checked, since it becomes an argument of git. */
export const oid = z.string().regex(/^[0-9a-f]{40,64}$/);

export const pullRefSchema = z.object({ owner: z.string(), repo: z.string(), number: z.int() });

export const pullState = z.enum(["OPEN", "CLOSED", "MERGED"]);

export const PAGE = "pageInfo { hasNextPage endCursor }";

export function pageOf<Node extends z.ZodType>(node: Node) {
  return z.object({
    pageInfo: z.object({ hasNextPage: z.boolean(), endCursor: z.string().nullable() }),
    nodes: z.array(node),
  });
}

/** GraphQL names a bot without the "[bot]" that REST and people use. */
export const author = z
  .object({ __typename: z.string(), login: z.string() })
  .nullable()
  .transform((actor) =>
    actor?.__typename === "Bot" ? `${actor.login.replace(/\[bot\]$/, "")}[bot]` : (actor?.login ?? "ghost"),
  );
