import { cloneMissing } from "../../multi-repo/feature-folders/clones.ts";
import { addRepos, newFeature } from "../../multi-repo/feature-folders/create.ts";
import { type ExecRow, execEverywhere } from "../../multi-repo/feature-folders/exec.ts";
import { chooseRepos, membersNamed, type Row, type Site } from "../../multi-repo/feature-folders/open-workspace.ts";
import { publish } from "../../multi-repo/feature-folders/publish.ts";
import { membersOfSet } from "../../multi-repo/feature-folders/pulls.ts";
import { type Feature, featureAt } from "../../multi-repo/feature-folders/record.ts";
import { dropRepos, removeFeature, removeMerged } from "../../multi-repo/feature-folders/remove.ts";
import { abortSync, continueSync, sync, undoSync } from "../../multi-repo/feature-folders/sync.ts";
import { BugteamError } from "../../util/errors.ts";
import type { Terminal } from "../terminal.ts";
import type { WsFlags } from "./flags.ts";
import { featureNamed } from "./place.ts";

interface Call {
  terminal: Terminal;
  site: Site;
  words: string[];
  flags: WsFlags;
}

export const COMMANDS: Record<string, (call: Call) => Promise<Row[]>> = {
  clone: ({ site }) => cloneMissing(site),
  async new({ site, words: [name, ...repos], flags }) {
    if (flags.pr) {
      if (repos.length > 0 || flags.tag)
        throw new BugteamError(
          "With --pr, the set decides the repositories.",
          "Add others later with `bugteam ws add`.",
        );
      const set = await membersOfSet(site, flags.pr);
      return newFeature(site, name ?? set.name, set.wanted);
    }
    if (name === undefined)
      throw new BugteamError("A feature needs a name.", "Write `bugteam ws new NAME`, or give --pr URL.");
    return newFeature(
      site,
      name,
      chooseRepos(site, repos, flags.tag).map((repo) => ({ repo })),
    );
  },
  add(call) {
    const { site, words, flags } = call;
    if (words.length === 0 && !flags.tag) throw new BugteamError("Which repositories?", "Name some, or give --tag.");
    const feature = featureOf(call);
    const missing = chooseRepos(site, words, flags.tag).filter(({ name }) => {
      const member = feature.repos.find((known) => known.name === name);
      if (member?.isUnfinished)
        throw new BugteamError(`${name} was left half-made.`, `Run \`bugteam ws drop ${name}\`, and add it again.`);
      return !member;
    });
    return addRepos(
      site,
      feature,
      missing.map((repo) => ({ repo })),
    );
  },
  drop: (call) =>
    dropRepos(call.site, featureOf(call), membersNamed(featureOf(call), call.words), call.flags.force ?? false),
  exec({ terminal, site, words, flags }) {
    const feature = flags.feature
      ? featureNamed(site.features, flags.feature)
      : featureAt(site.root, site.features, terminal.directory);
    const show = ({ repo, output = "" }: ExecRow): void =>
      terminal.print(`── ${repo}\n${output}${/[^\n]$/.test(output) ? "\n" : ""}`);
    return execEverywhere(site, feature, words, flags, flags.format === "text" ? show : () => {});
  },
  sync(call) {
    const { site, flags } = call;
    if (flags.continue) return continueSync(site, featureOf(call));
    return flags.abort ? abortSync(site, featureOf(call)) : sync(site, featureOf(call), flags.merge ?? false);
  },
  undo: (call) => undoSync(call.site, featureOf(call), call.words),
  pr: (call) => publish(call.site, featureOf(call), call.flags),
  remove({ site, words: [name], flags }) {
    if (!name === !flags.merged) throw new BugteamError("Which feature?", "Give either its name or --merged.");
    return name
      ? removeFeature(site, featureNamed(site.features, name), flags.force ?? false)
      : removeMerged(site, flags.force ?? false);
  },
};

function featureOf({ terminal, site: { root, features }, flags }: Call): Feature {
  if (flags.feature) return featureNamed(features, flags.feature);
  const feature = featureAt(root, features, terminal.directory) ?? (features.length === 1 ? features[0] : undefined);
  if (feature) return feature;
  const names = features.map(({ name }) => name).join(", ");
  throw new BugteamError(
    "Which feature?",
    names ? `Go into its folder, or give --feature with one of: ${names}.` : "Make one with `bugteam ws new NAME`.",
  );
}
