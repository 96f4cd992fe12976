import { randomUUID } from "node:crypto";
import { z } from "zod";
import { clip } from "../../util/phrases.ts";
import type { CheckState } from "./check-state.ts";
import type { GitHub } from "./client.ts";
import { CommitStatuses } from "./commit-statuses.ts";
import { isFailure } from "./failure.ts";
import type { PullRef, RepoRef } from "./pull-ref.ts";
import { repeat } from "./repeat.ts";

export type { CheckState };

const checkRun = z.object({
  id: z.number(),
  status: z.string(),
  conclusion: z.string().nullable(),
  external_id: z.string().nullish(),
  output: z.object({ title: z.string().nullable() }),
});
type CheckRun = z.infer<typeof checkRun>;

const NEEDS = "checks: write";
/** GitHub's limit is 65,535, and a character can take three bytes. */
const MAX_SUMMARY = 21_000;

export function pullIn(externalId: string | null | undefined): number | undefined {
  return Number(/^(\d+):/.exec(externalId ?? "")?.[1]) || undefined;
}

/** The check runs of one name in one repository. Only an App can write them, so a personal token writes a status. */
export class CheckRuns {
  /** The open run of each commit that has been looked at. */
  private readonly open = new Map<string, number>();
  private readonly repo: RepoRef;
  private readonly pull: number;
  private readonly statuses: CommitStatuses;

  constructor(
    private readonly github: GitHub,
    { owner, repo, number }: PullRef,
    private readonly name: string,
  ) {
    this.repo = { owner, repo };
    this.pull = number;
    this.statuses = new CommitStatuses(github, this.repo, name, github.workflowRun?.url);
  }

  /** Makes the commit's check show `state`, taking over a run that an earlier process left open. */
  async show(sha: string, state: CheckState): Promise<void> {
    if (await this.github.hasPersonalToken()) return this.statuses.show(sha, state);
    const own = this.open.get(sha);
    const runs = own === undefined ? await this.list(sha) : [];
    const [newest] = runs;
    const isShown = newest?.conclusion === (state.conclusion ?? null) && newest.output.title === clip(state.title, 250);
    let id = own ?? (newest && newest.status !== "completed" ? newest.id : undefined);
    if (!isShown) id = (id !== undefined && (await this.update(id, state))) || (await this.create(sha, state));
    if (id !== undefined && !state.conclusion) this.open.set(sha, id);
    else this.open.delete(sha);
    await this.concludeAll(runs.slice(1), {
      conclusion: "cancelled",
      title: "Superseded",
      summary: "A later run took over.",
    });
  }

  /** Like `show`, and rewrites the commit's failed runs, which GitHub goes on listing under their own suites. */
  async revise(sha: string, state: CheckState): Promise<void> {
    if (await this.github.hasPersonalToken()) return this.statuses.show(sha, state);
    for (const { id, conclusion } of await this.list(sha)) if (conclusion === "failure") await this.update(id, state);
    await this.show(sha, state);
  }

  /** Concludes whatever is still open on the commit, and nothing else. */
  async close(sha: string, state: CheckState): Promise<void> {
    if (await this.github.hasPersonalToken()) return this.statuses.close(sha, state);
    await this.concludeAll(await this.list(sha), state);
    this.open.delete(sha);
  }

  /** Whether any job, for any pull request, has begun or judged this commit. */
  async hasRunOn(sha: string): Promise<boolean> {
    if (await this.github.hasPersonalToken()) return (await this.statuses.readState(sha)) !== undefined;
    return (await this.list(sha)).some(({ conclusion }) => conclusion !== "neutral");
  }

  /** The number of the pull request that the commit's newest run was made for. */
  async pullOf(sha: string): Promise<number | undefined> {
    return (await this.list(sha)).map(({ external_id }) => pullIn(external_id)).find(Boolean);
  }

  get openCommits(): string[] {
    return [...this.open.keys()];
  }

  private async concludeAll(runs: CheckRun[], state: CheckState): Promise<void> {
    for (const { id, status } of runs) if (status !== "completed") await this.update(id, state);
  }

  /** Newest first. */
  private async list(ref: string): Promise<CheckRun[]> {
    const { check_runs } = await this.github.rest(
      { to: `read the ${this.name} check`, needs: NEEDS },
      z.object({ check_runs: z.array(checkRun) }),
      (api) => api.checks.listForRef({ ...this.repo, ref, check_name: this.name, filter: "all", per_page: 100 }),
    );
    return check_runs.sort((a, b) => b.id - a.id);
  }

  private async create(head_sha: string, state: CheckState): Promise<number> {
    // A button's event names no pull request from a fork, so the run itself must.
    const external_id = `${this.pull}:${randomUUID()}`;
    const write = () =>
      this.github.rest({ to: `create the ${this.name} check`, needs: NEEDS }, checkRun, (api) =>
        api.checks.create({ ...this.repo, name: this.name, head_sha, external_id, ...fieldsOf(state) }),
      );
    return (await repeat(write, async () => (await this.list(head_sha)).find((run) => run.external_id === external_id)))
      .id;
  }

  /** Undefined if the run is another App's. */
  private async update(check_run_id: number, state: CheckState): Promise<number | undefined> {
    const write = () =>
      this.github.rest({ to: `update the ${this.name} check`, needs: NEEDS }, checkRun, (api) =>
        api.checks.update({ ...this.repo, check_run_id, ...fieldsOf(state) }),
      );
    try {
      return (await repeat(write)).id;
    } catch (error) {
      if (isFailure(error, "forbidden")) return undefined;
      throw error;
    }
  }
}

function fieldsOf({ conclusion, title, summary, actions }: CheckState) {
  const status = conclusion ? ("completed" as const) : ("in_progress" as const);
  return { status, conclusion, actions, output: { title: clip(title, 250), summary: clip(summary, MAX_SUMMARY) } };
}
