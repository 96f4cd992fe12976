import { dirname } from "node:path";
import { type Feature, featureAt } from "../../multi-repo/feature-folders/record.ts";
import { workspaceFileAbove } from "../../multi-repo/workspace/find-root.ts";
import { BugteamError } from "../../util/errors.ts";
import { nearest } from "../../util/nearest.ts";

export function rootAbove(directory: string): { file: string; root: string } {
  const file = workspaceFileAbove(directory);
  if (!file)
    throw new BugteamError(
      "There is no bugteam-workspace.yml here or above.",
      "Run `bugteam ws init` in the folder that holds your clones.",
    );
  return { file, root: dirname(file) };
}

export function featureNamed(features: readonly Feature[], name: string): Feature {
  const feature = features.find((known) => known.name === name.replace(/\/$/, ""));
  if (feature) return feature;
  const guess = nearest(
    name,
    features.map((known) => known.name),
  );
  throw new BugteamError(
    `There is no feature "${name}".`,
    guess ? `Did you mean ${guess}?` : "Make one with `bugteam ws new NAME`.",
  );
}

/** The one that is named, the one that the directory is in, or the only one. */
export function featureMeant(root: string, features: readonly Feature[], directory: string, named?: string): Feature {
  if (named) return featureNamed(features, named);
  const feature = featureAt(root, features, directory) ?? (features.length === 1 ? features[0] : undefined);
  if (feature) return feature;
  const names = features.map(({ name }) => name).join(", ");
  throw new BugteamError(
    "Which feature?",
    names ? `Go into its folder, or give --feature with one of: ${names}.` : "Make one with `bugteam ws new NAME`.",
  );
}
