import { realpath } from "node:fs/promises";
import { isAbsolute, relative, resolve, sep } from "node:path";
import type { Report } from "../../core/report/schema.ts";
import { type CommandRunner, withShell } from "../../gate/commands.ts";
import { Gate } from "../../gate/gate.ts";
import { TestRunner } from "../../gate/test-runner.ts";
import { auditReport } from "../../loop/report.ts";
import { readChangeAround } from "../../platform/git/change.ts";
import { Repository } from "../../platform/git/repository.ts";
import { stagedTree, workingTree } from "../../platform/git/write-tree.ts";
import { audit } from "../../review/audit.ts";
import { loadModelCode, type Runtime } from "../../review/job-context.ts";
import { isUnder } from "../../review/scope.ts";
import { BugteamError } from "../../util/errors.ts";
import { type LocalOptions, openCheckout } from "./checkout.ts";

export interface LocalAuditOptions extends LocalOptions {
  staged?: boolean;
  /** Leaves out what is not committed, as a run does. */
  isCommittedOnly?: boolean;
  /** Relative to `directory`. */
  paths?: string[];
}

/** One read-only pass over the checked-out branch and its uncommitted changes. */
export async function auditLocal(runtime: Runtime, options: LocalAuditOptions): Promise<Report> {
  // It loads while git works.
  loadModelCode(runtime).catch(() => {});
  const repository = await Repository.open(options.directory, runtime.env);
  const { jobContext, subject, from, baseNotes } = await openCheckout(runtime, repository, {
    ...options,
    againstHead: options.staged,
  });
  const onDisk = await workingTree(repository);
  let tree = options.staged ? await stagedTree(repository) : onDisk;
  if (options.isCommittedOnly) tree = await repository.treeIdOf(subject.head);
  const paths = await pathsInRepository(options, repository, [from, tree]);
  const { change, isWhole } = await readChangeAround(repository, from, tree, paths);

  const auditWith = (runner?: CommandRunner, tests?: Gate) =>
    audit(jobContext, { change, background: subject, runner, tests, installedIn: repository.root, paths });
  const auditHere = (tests?: Gate) =>
    withShell(repository.root, repository, jobContext, ({ execute }) =>
      auditWith(
        { directory: repository.root, run: (_, command, commandOptions) => execute(command, commandOptions) },
        tests,
      ),
    );
  const hasAnalyzers = jobContext.config.analyzers.length > 0;
  const reproduces = Boolean(jobContext.config.reproduce && jobContext.agents);
  // Analyzers can use the checkout as it is installed. A validator's tests never touch it.
  const analyzesHere = hasAnalyzers && tree === onDisk;
  const auditBeside = (runner?: TestRunner) => {
    const tests = runner && reproduces ? new Gate(runner) : undefined;
    return analyzesHere ? auditHere(tests) : auditWith(runner, tests);
  };
  const needsWorktree = reproduces || (hasAnalyzers && !analyzesHere);
  const result = await (needsWorktree ? TestRunner.use(subject, jobContext, auditBeside, tree) : auditBeside());

  result.coverage.notes.push(...baseNotes);
  if (!isWhole)
    result.coverage.notes.push(
      "The whole change is too large to read, so its files outside the paths asked for are not listed.",
    );
  if (isWhole && change.files.length === 0)
    result.coverage.notes.push(`Nothing to review: no change against ${subject.base}.`);
  else if (paths.length > 0 && !change.files.some(({ path }) => isUnder(path, paths)))
    result.coverage.notes.push(`Nothing to review: no change in ${options.paths?.join(", ")} against ${subject.base}.`);
  else if (tree !== (await repository.treeIdOf(subject.head)))
    result.coverage.notes.push("Includes uncommitted changes.");
  return auditReport(jobContext, subject, { ...result, sha: subject.head });
}

/** A mistyped path must not pass for a clean one. */
async function pathsInRepository(
  { directory, paths = [] }: LocalAuditOptions,
  repository: Repository,
  treeIds: string[],
): Promise<string[]> {
  if (paths.length === 0) return [];
  const here = await realpath(directory);
  const known = (await Promise.all(treeIds.map((id) => repository.tree(id)))).flatMap((tree) => tree.paths);
  return paths.map((written) => {
    const path = relative(repository.root, resolve(here, written)).split(sep).join("/");
    if (path.split("/")[0] === ".." || isAbsolute(path) || !known.some((file) => isUnder(file, [path]))) {
      throw new BugteamError(
        `${written} is not a file or folder of this repository.`,
        "Check the path; a base goes after --base.",
      );
    }
    return path;
  });
}
