import { posix } from "node:path";
import { z } from "zod";
import { inOrder } from "../../util/graph.ts";
import { nearest } from "../../util/nearest.ts";

const text = z.string().trim().min(1);
const names = z.array(text).default([]);

const inside = text.refine(
  (path) => !/^([/\\~]|[A-Za-z]:)/.test(path) && !posix.normalize(path.replaceAll("\\", "/")).split("/").includes(".."),
  "this path leaves the workspace's root",
);

const member = z.strictObject({
  name: text
    .regex(/^([\w-]+\/)?(?!\.\.?$)[\w.][\w.-]*$/, "expected a repository's name, or owner/name")
    .describe("The repository's name, or owner/name."),
  url: text.optional().describe("Where to clone it from. By default GitHub."),
  path: inside.optional().describe("Its folder below the workspace's root. By default its name."),
  description: z.string().trim().optional(),
  defaultBranch: text.optional().describe("By default the remote's."),
  tags: names,
  consumes: names.describe("The repositories that it depends on."),
  consumers: names.describe("The repositories that depend on it."),
  package: text.optional().describe("The name that consumers import it by, where its manifest does not say."),
  afterMerge: text.optional().describe("A check on the merge commit, such as a release, that its consumers wait for."),
  setup: text.optional().describe("Runs in each new worktree of a feature folder."),
  start: text.optional().describe("The command that `ws up` runs. It must listen on $PORT."),
  stop: text.optional().describe("Runs on `ws down`, for what `start` leaves outside its own processes."),
  ready: z
    .union([z.string().regex(/^\/[!-~]*$/, "expected a path such as /healthz"), z.literal(false)])
    .optional()
    .describe(
      "A path that must answer without an error, or false for no port. By default the port must take connections.",
    ),
  startSeconds: z.number().positive().optional().describe("How long `ws up` waits for it to answer. By default 60."),
});

const sections = z.strictObject({
  owner: text.optional().describe("For names that have none."),
  context: inside
    .optional()
    .describe("A file, beside this configuration's root, that every reviewer of a member gets."),
  ticketKeys: names.describe("If given, only these prefixes make a ticket key, such as SHOP for SHOP-12."),
  mergeMethod: z
    .enum(["merge", "squash", "rebase"])
    .optional()
    .describe("By default the first that a repository allows."),
  repositories: z.array(member).default([]),
});

export const shortName = (name: string): string => name.slice(name.indexOf("/") + 1);

export const workspaceSchema = sections.superRefine(({ repositories }, context) => {
  const key = (name: string): string => shortName(name).toLowerCase();
  const known = repositories.map(({ name }) => key(name));
  const folders = repositories.map(({ name, path }) => posix.join(path ?? shortName(name), ".").toLowerCase());
  const complain = (message: string, ...path: (string | number)[]): void =>
    context.addIssue({ code: "custom", message, path: ["repositories", ...path] });
  for (const [index, repo] of repositories.entries()) {
    if (known.indexOf(key(repo.name)) < index) complain("this repository is listed twice", index, "name");
    else if (folders.indexOf(folders[index] ?? "") < index)
      complain("another repository has this folder", index, "path");
    for (const list of ["consumes", "consumers"] as const) {
      for (const [position, name] of repo[list].entries()) {
        if (!known.includes(key(name)))
          complain(`no such repository is listed; the nearest is "${nearest(name, known)}"`, index, list, position);
      }
    }
  }
  const providers = (name: string): string[] =>
    repositories
      .flatMap((repo) => [
        ...(key(repo.name) === name ? repo.consumes : []),
        ...(repo.consumers.map(key).includes(name) ? [repo.name] : []),
      ])
      .map(key);
  const sorted = inOrder(known, providers);
  if ("cycle" in sorted)
    complain(
      `these consume each other in a cycle: ${sorted.cycle.join(" → ")}`,
      Math.max(0, known.indexOf(sorted.cycle[0] ?? "")),
    );
});

export type WorkspaceConfig = z.infer<typeof workspaceSchema>;
export type MemberConfig = z.infer<typeof member>;
