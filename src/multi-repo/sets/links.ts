import { type PullRef, parsePull, type RepoRef } from "../../platform/github/pull-ref.ts";
import type { PullFacts } from "../../platform/github/read-many.ts";
import { blockIn, withoutBlocks } from "../../util/managed-block.ts";

export const SET_BLOCK = "set";
const REFERENCE = /https?:\/\/[^\s<>()[\],]+|(?:[\w-]+\/[\w.-]+)?#\d+/g;
const LINE = /^ {0,3}(?:[-*+] +)?[*_]{0,2}depends[- ]on[*_]{0,2}:(.*)$/gim;
const GENERIC_BRANCH =
  /^(main|master|trunk|dev|develop(ment)?|staging|production|prod|next|test|wip|fix|hotfix|update|feature|gh-pages|(.*-)?patch-\d+|release([/-].*)?)$/i;
const MACHINE_BRANCH =
  /^(dependabot|renovate|greenkeeper|depfu|snyk|pyup|pre-commit-ci|release-please|changeset-release|create-pull-request|bugteam)[/-]/i;
const DEPENDENCY_BOT = /^(dependabot|renovate|greenkeeper|depfu|snyk|pyup|mend)\b/i;
/** They look like ticket keys, and name standards. */
const NOT_TICKETS =
  /^(UTF|SHA|MD|AES|RSA|ISO|RFC|CVE|CWE|GHSA|PEP|HTTP|TLS|ES|ECMA|GH|PR|GPT|IPV|X|BASE|WCAG|JSR|ISSUE|FIX|BUG|PATCH)$/;

/** The author's text without what is quoted as code or hidden, such as a template's example. */
export const prose = (body: string): string =>
  withoutBlocks(body)
    .replace(/<!--[\s\S]*?(-->|$)/g, "")
    .replace(/^ {0,3}(```|~~~)[\s\S]*?(^ {0,3}\1|$(?![\s\S]))/gm, "");

function referencesIn(text: string, serverUrl: string, here: RepoRef): PullRef[] {
  return (text.match(REFERENCE) ?? []).flatMap((written) => {
    try {
      return [parsePull(written.replace(/[.;]$/, ""), serverUrl, here)];
    } catch {
      // A link to something else is no dependency.
      return [];
    }
  });
}

export function dependsOn(body: string, serverUrl: string, here: RepoRef): PullRef[] {
  return [...prose(body).matchAll(LINE)].flatMap(([, rest = ""]) => referencesIn(rest, serverUrl, here));
}

/** Those that the managed block names. Anybody can edit it, so they are only places to look. */
export function listedIn(body: string, serverUrl: string, here: RepoRef): PullRef[] {
  const rows = (blockIn(body, SET_BLOCK) ?? "").match(/^\| \S+ \| [^|]+/gm) ?? [];
  return referencesIn(rows.join("\n"), serverUrl, here);
}

/** The number of the pull request on whose branch this one is stacked. A lasting branch, such as develop, makes no stack. */
export function stackedOn({ baseRef, baseRefName, repository, number }: PullFacts): number | undefined {
  if (!baseRef || baseRefName === repository.defaultBranchRef?.name || GENERIC_BRANCH.test(baseRefName))
    return undefined;
  const own = baseRef.associatedPullRequests.nodes.flatMap((pull) =>
    pull && !pull.isCrossRepository && pull.number !== number ? pull : [],
  );
  // A branch that has moved on since it was merged is in use again.
  return (
    own.find(({ state }) => state === "OPEN") ?? own.findLast(({ headRefOid }) => headRefOid === baseRef.target.oid)
  )?.number;
}

export interface Named {
  baseRefName: string;
  headRefName: string;
  title: string;
  body: string;
  author: string;
  isCrossRepository: boolean;
}

/** Pull requests of a workspace that share one of these are siblings. */
export function joiningNames(pull: Omit<Named, "baseRefName">, ticketKeys: readonly string[]): string[] {
  const { headRefName: branch, title, author } = pull;
  const optsOut = [...prose(pull.body).matchAll(LINE)].some(([, rest = ""]) => /^\W*none\W*$/i.test(rest));
  if (pull.isCrossRepository || optsOut || MACHINE_BRANCH.test(branch) || DEPENDENCY_BOT.test(author)) return [];
  const known = ticketKeys.map((key) => key.toUpperCase());
  const tickets = [
    ...`${branch} ${title}`.matchAll(/(?<![A-Za-z\d])([A-Za-z][A-Za-z\d]{1,9})-(\d+)(?![A-Za-z\d]|\.\d)/g),
  ]
    .filter(([, key = ""]) =>
      known.length > 0 ? known.includes(key.toUpperCase()) : key === key.toUpperCase() && !NOT_TICKETS.test(key),
    )
    .map(([ticket]) => `ticket ${ticket.toUpperCase()}`);
  return [...(GENERIC_BRANCH.test(branch) ? [] : [`branch ${branch}`]), ...tickets];
}
