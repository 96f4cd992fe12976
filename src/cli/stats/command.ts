import { resolve } from "node:path";
import { readConfigFile } from "../../core/config/load.ts";
import { connect } from "../../platform/github/client.ts";
import { parseRepo, type RepoRef, repoName } from "../../platform/github/pull-ref.ts";
import { readRecentPulls } from "../../platform/github/recent-pulls.ts";
import { readEndpoints } from "../../platform/github/settings.ts";
import { endsInMarker } from "../../pull-request/markers.ts";
import { PullState } from "../../pull-request/state.ts";
import { type PullOutcomes, pullOutcomes } from "../../pull-request/stats/outcomes.ts";
import { tallyOutcomes } from "../../pull-request/stats/tally.ts";
import { BugteamError, explain } from "../../util/errors.ts";
import { renderJson } from "../../util/json.ts";
import { count } from "../../util/phrases.ts";
import { repoHere } from "../pulls.ts";
import type { Terminal } from "../terminal.ts";
import { readRemoteConfig } from "./configuration.ts";
import { DEFAULT_LIMIT, type StatsFlags } from "./flags.ts";
import { type Stats, statsText } from "./text.ts";

const PROGRESS_EVERY = 50;

async function chooseRepo(terminal: Terminal, named: string | undefined): Promise<RepoRef> {
  if (named === undefined) {
    const here = await repoHere(terminal, terminal.directory);
    if (here) return here;
    throw new BugteamError("Cannot tell which repository to read.", "Add --repo OWNER/NAME.");
  }
  const { serverUrl } = readEndpoints(terminal.env);
  const url = /^https?:\/\//i.test(named) && URL.canParse(named) ? new URL(named) : undefined;
  if (url && url.host !== new URL(serverUrl).host) {
    throw new BugteamError(
      `${url.host} is not the GitHub server in use, ${serverUrl}.`,
      `Set GITHUB_SERVER_URL to ${url.origin}.`,
    );
  }
  const path = url ? url.pathname.split("/").slice(1, 3).join("/") : named;
  const repo = path.split("/").length === 2 ? parseRepo(path) : undefined;
  if (repo) return repo;
  throw new BugteamError(`"${named}" names no repository.`, "Give OWNER/NAME, or its URL.");
}

/** The logins whose reviews look like Bugteam's, but do not count. */
function untrustedLogins(pullState: PullState): string[] {
  const { reviews, comments } = pullState.pull;
  const marked = [...reviews, ...comments].filter(({ body }) => endsInMarker(body));
  return marked.map(({ author }) => author).filter((login) => !pullState.isOwnLogin(login));
}

export async function stats(terminal: Terminal, flags: StatsFlags): Promise<void> {
  const { env, directory, progress } = terminal;
  const repo = await chooseRepo(terminal, flags.repo);
  const github = connect({ env, log: progress, signal: terminal.stopSignal(() => progress("Stopping…")) });
  const own = flags.config === undefined ? undefined : await readConfigFile(resolve(directory, flags.config));
  const { config, notes } = await readRemoteConfig(github, repo, own);
  const identities = [...config.identities, ...(flags.identity ?? [])];
  const limit = flags.limit ?? (flags.since ? Number.POSITIVE_INFINITY : DEFAULT_LIMIT);

  const pulls: PullOutcomes[] = [];
  const untrusted = new Set<string>();
  let read = 0;
  for await (const pull of readRecentPulls(github, repo, { limit, since: flags.since })) {
    if (read > 0 && read % PROGRESS_EVERY === 0) progress(`Read ${count(read, "pull request")} so far`);
    read++;
    try {
      const pullState = new PullState(pull, identities);
      for (const login of untrustedLogins(pullState)) untrusted.add(login);
      if (pullState.reviews.length > 0) pulls.push(pullOutcomes(pullState, config.blockOn));
    } catch (error) {
      // One marker of a newer version must not hide the other pull requests.
      if (!(error instanceof BugteamError)) throw error;
      notes.push(`#${pull.ref.number} is not counted. ${explain(error)}`);
    }
  }

  // GitHub lists them by their last update, which any comment changes.
  pulls.sort((a, b) => b.number - a.number);
  for (const login of untrusted) {
    notes.push(`Markers by ${login} are not counted. If Bugteam posts under that login, add --identity '${login}'.`);
  }
  const partial = pulls.filter(({ isPartial }) => isPartial).map(({ number }) => `#${number}`);
  if (partial.length > 0)
    notes.push(`Findings may be missing for ${partial.join(", ")}: not all fitted into a marker.`);
  if (read === limit)
    notes.push(`The limit of ${count(limit, "pull request")} was reached. Raise --limit to read more.`);

  const since = flags.since?.toISOString() ?? null;
  const result: Stats = { repository: repoName(repo), since, read, ...tallyOutcomes(pulls), pulls, notes };
  terminal.print(
    flags.format === "json" ? renderJson({ schemaVersion: 1, ...result }) : statsText(result, flags.findings ?? false),
  );
}
