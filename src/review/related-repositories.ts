import type { Repository } from "../platform/git/repository.ts";
import { prompt } from "../util/assets.ts";
import { asData } from "../util/fence.ts";
import { clip } from "../util/phrases.ts";
import type { RelatedFiles } from "./tools/read-tools.ts";

/** A commit or a tree, somewhere. */
export interface Snapshot {
  repository: Repository;
  id: string;
}

/** Another repository that an audit may read. Nothing of it is fetched until it is asked for. */
export interface RelatedRepository {
  name: string;
  description?: string;
  packageName?: string;
  /** It uses the audited repository. */
  isConsumer: boolean;
  /** The audited repository uses it. */
  isProvider: boolean;
  /** Its default branch. */
  settled(): Promise<Snapshot>;
  /** Its part of the same set, if it has one. */
  sibling?: { label: string; head(): Promise<Snapshot>; mergeBase(): Promise<Snapshot> };
}

export interface RelatedRepositories {
  repositories: RelatedRepository[];
  /** The workspace's shared context. */
  context?: string;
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
