import { cloneMissing } from "../../multi-repo/feature-folders/clones.ts";
import { addRepos, newFeature } from "../../multi-repo/feature-folders/create.ts";
import { type ExecRow, execEverywhere } from "../../multi-repo/feature-folders/exec.ts";
import {
  chooseRepos,
  membersNamed,
  type OpenWorkspace,
  type Row,
} from "../../multi-repo/feature-folders/open-workspace.ts";
import { publish } from "../../multi-repo/feature-folders/publish.ts";
import { membersOfSet } from "../../multi-repo/feature-folders/pulls.ts";
import { type Feature, featureAt } from "../../multi-repo/feature-folders/record.ts";
import { dropRepos, removeFeature, removeMerged } from "../../multi-repo/feature-folders/remove.ts";
import { abortSync, continueSync, sync, undoSync } from "../../multi-repo/feature-folders/sync.ts";
import { down, up } from "../../multi-repo/feature-folders/up-and-down.ts";
import { BugteamError } from "../../util/errors.ts";
import type { Terminal } from "../terminal.ts";
import type { WsFlags } from "./flags.ts";
import { featureMeant, featureNamed } from "./place.ts";

interface WsInvocation {
  terminal: Terminal;
  ws: OpenWorkspace;
  words: string[];
  flags: WsFlags;
}

export const COMMANDS: Record<string, (call: WsInvocation) => Promise<Row[]>> = {
  clone: ({ ws }) => cloneMissing(ws),
  async new({ terminal, ws, words: [name, ...repos], flags }) {
    if (flags.issue !== undefined) {
      const [{ featureFromIssue }, { runtimeFor }] = await Promise.all([
        import("../../multi-repo/tickets/new-feature.ts"),
        import("../review.ts"),
      ]);
      const chosen = repos.length > 0 || flags.tag ? chooseRepos(ws, repos, flags.tag) : undefined;
      return featureFromIssue(runtimeFor(terminal, flags.checksOnly, ws.signal), ws, {
        issue: flags.issue,
        name,
        repos: chosen,
      });
    }
    if (flags.pr) {
      if (repos.length > 0 || flags.tag)
        throw new BugteamError(
          "With --pr, the set decides the repositories.",
          "Add others later with `bugteam ws add`.",
        );
      const set = await membersOfSet(ws, flags.pr);
      return newFeature(ws, name ?? set.name, set.wanted);
    }
    if (name === undefined)
      throw new BugteamError(
        "A feature needs a name.",
        "Write `bugteam ws new NAME`, or give --issue URL or --pr URL.",
      );
    return newFeature(
      ws,
      name,
      chooseRepos(ws, repos, flags.tag).map((repo) => ({ repo })),
    );
  },
  add(call) {
    const { ws, words, flags } = call;
    if (words.length === 0 && !flags.tag) throw new BugteamError("Which repositories?", "Name some, or give --tag.");
    const feature = featureOf(call);
    const missing = chooseRepos(ws, words, flags.tag).filter(({ name }) => {
      const member = feature.repos.find((known) => known.name === name);
      if (member?.isUnfinished)
        throw new BugteamError(`${name} was left half-made.`, `Run \`bugteam ws drop ${name}\`, and add it again.`);
      return !member;
    });
    return addRepos(
      ws,
      feature,
      missing.map((repo) => ({ repo })),
    );
  },
  drop: (call) =>
    dropRepos(call.ws, featureOf(call), membersNamed(featureOf(call), call.words), call.flags.force ?? false),
  exec({ terminal, ws, words, flags }) {
    const feature = flags.feature
      ? featureNamed(ws.features, flags.feature)
      : featureAt(ws.root, ws.features, terminal.directory);
    const show = ({ repo, output = "" }: ExecRow): void =>
      terminal.print(`── ${repo}\n${output}${/[^\n]$/.test(output) ? "\n" : ""}`);
    return execEverywhere(ws, feature, words, flags, flags.format === "text" ? show : () => {});
  },
  sync(call) {
    const { ws, flags } = call;
    if (flags.continue) return continueSync(ws, featureOf(call));
    return flags.abort ? abortSync(ws, featureOf(call)) : sync(ws, featureOf(call), flags.merge ?? false);
  },
  up: (call) => up(call.ws, featureOf(call), membersNamed(featureOf(call), call.words)),
  down: (call) => down(call.ws, featureOf(call), membersNamed(featureOf(call), call.words)),
  undo: (call) => undoSync(call.ws, featureOf(call), call.words),
  pr: (call) => publish(call.ws, featureOf(call), call.flags),
  remove({ ws, words: [name], flags }) {
    if (!name === !flags.merged) throw new BugteamError("Which feature?", "Give either its name or --merged.");
    return name
      ? removeFeature(ws, featureNamed(ws.features, name), flags.force ?? false)
      : removeMerged(ws, flags.force ?? false);
  },
};

function featureOf({ terminal, ws, flags }: WsInvocation): Feature {
  return featureMeant(ws.root, ws.features, terminal.directory, flags.feature);
}
