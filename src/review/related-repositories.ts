import type { Sibling } from "../gate/siblings/siblings.ts";
import type { Repository } from "../platform/git/repository.ts";
import type { Origin } from "../platform/git/submodules.ts";
import { prompt } from "../util/assets.ts";
import { asData } from "../util/fence.ts";
import { clip } from "../util/phrases.ts";
import type { RelatedFiles } from "./tools/read-tools.ts";

/** A commit or a tree, somewhere. */
export interface Snapshot {
  repository: Repository;
  id: string;
  /** Absent for a clone of the user's. */
  origin?: Origin;
}

/** Another repository that an audit may read. Nothing of it is fetched until it is asked for. */
export interface RelatedRepository {
  name: string;
  /** owner/repo, or the name where the owner is unknown. */
  slug: string;
  description?: string;
  packageName?: string;
  /** It uses the audited repository. */
  isConsumer: boolean;
  /** The audited repository uses it. */
  isProvider: boolean;
  /** Its default branch. */
  settled(): Promise<Snapshot>;
  /** Its part of the same set, if it has one. */
  sibling?: {
    label: string;
    /** Its code may be read, and not run. */
    isFork: boolean;
    head(): Promise<Snapshot>;
    mergeBase(): Promise<Snapshot>;
    /** It has merged, and the audited repository depends on a release that holds it. */
    isTakenUp?(): Promise<boolean>;
  };
}

export interface RelatedRepositories {
  repositories: RelatedRepository[];
  /** The workspace's shared context. */
  context?: string;
  /** What the others call the audited repository. */
  own: Pick<Sibling, "name" | "slug">;
  /** The audited repository's own. */
  packageName?: string;
  /** What could not be looked at. */
  notes: string[];
  /** Changes when a sibling does. */
  siblingStamp: string;
  /** Changes when anything that can be read does. */
  stamp: string;
}

/** Each at its sibling's head, or else at its default branch. */
export function relatedFilesIn(related: RelatedRepositories | undefined): RelatedFiles {
  return async (name) => {
    const other = related?.repositories.find((known) => known.name.toLowerCase() === name.toLowerCase());
    if (!other) return undefined;
    const { repository, id } = await (other.sibling?.head() ?? other.settled());
    return repository.tree(id);
  };
}

export async function asSibling({ name, slug, sibling, settled }: RelatedRepository): Promise<Sibling> {
  const trusted = await settled();
  return { name, slug, label: sibling?.label ?? name, ...((await sibling?.head()) ?? trusted), trusted: trusted.id };
}

/** The siblings that the gate is to run with. */
export async function providersIn(
  related: RelatedRepositories | undefined,
): Promise<{ siblings: Sibling[]; notes: string[] }> {
  const [siblings, notes]: [Sibling[], string[]] = [[], []];
  for (const other of related?.repositories ?? []) {
    const { sibling, isConsumer, isProvider, name } = other;
    if (!sibling || (isConsumer && !isProvider) || (await sibling.isTakenUp?.())) continue;
    if (!sibling.isFork) siblings.push(await asSibling(other));
    else if (isProvider) notes.push(`${sibling.label} comes from a fork, so the gate ran with the released ${name}.`);
  }
  return { siblings, notes };
}

export function isRelated({ isConsumer, isProvider, sibling }: RelatedRepository): boolean {
  return isConsumer || isProvider || sibling !== undefined;
}

export function relatedText({ repositories, context }: RelatedRepositories): string {
  const lines = repositories
    .toSorted((a, b) => Number(isRelated(b)) - Number(isRelated(a)))
    .map((other) => {
      const { name, description, isConsumer, isProvider, sibling } = other;
      const facts = [
        isConsumer && "uses this repository",
        isProvider && "this repository uses it",
        sibling && `changed together in ${sibling.label}`,
      ];
      return `@${name}: ${[...facts, description].filter(Boolean).join("; ")}`;
    });
  if (lines.length === 0 && !context) return "";
  return prompt("context/neighbours", {
    list: asData(clip(lines.join("\n"), 8000)),
    context: asData(clip(context ?? "none", 16_000)),
  });
}
