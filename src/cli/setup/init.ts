import { lstat, mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { CONFIG_PATHS } from "../../core/config/load.ts";
import { findProjects } from "../../gate/plan/find-projects.ts";
import { planGate } from "../../gate/plan/index.ts";
import type { ProjectPlan } from "../../gate/plan/project.ts";
import type { Repository } from "../../platform/git/repository.ts";
import type { Tree } from "../../platform/git/tree.ts";
import { workingTree } from "../../platform/git/write-tree.ts";
import { isWorkflowPath } from "../../platform/github/workflow-files.ts";
import type { Runtime } from "../../review/job-context.ts";
import { assetPath } from "../../util/assets.ts";
import { BugteamError, messageOf } from "../../util/errors.ts";
import { type GateSummary, summarise } from "./plan-view.ts";
import type { GateSearch } from "./proposal/search.ts";
import { planRunner } from "./runner/index.ts";
import { isOnEnterpriseServer } from "./server.ts";
import {
  ALLOW_FORKS_EVENT,
  actionReference,
  configText,
  PLACEHOLDER,
  proposedConfigText,
  RELEASE_TAG,
  REPRODUCE_SETTING,
  WORKFLOWS,
  workflowPaths,
  workflowText,
} from "./templates.ts";
import { VENDOR_FOLDER, vendorAction } from "./vendor.ts";

export interface Initialised {
  /** Paths from the root of the checkout. */
  wrote: string[];
  kept: string[];
  /** What was detected, whether or not it was written. */
  gate: GateSummary;
  /** How the gate fared when it was tried. Null if nothing ran. */
  trial: string | null;
  /** What CI's test jobs have and the new workflow has not. */
  leftOut: string[];
  next: string[];
}

export interface InitChoices {
  action?: string;
  app?: boolean;
  forks?: boolean;
  vendor?: boolean;
}

/** A model is asked only if one is named, and if there is no configuration that its gate would have to overwrite. */
async function tryForGate(
  repository: Repository,
  plan: ProjectPlan,
  openRuntime: () => Runtime,
): Promise<GateSearch | undefined> {
  const existing = await Promise.all(CONFIG_PATHS.map((path) => entryAt(repository.root, path)));
  if (existing.some(Boolean)) return undefined;
  let runtime: Runtime | undefined;
  try {
    runtime = openRuntime();
    if (!runtime.model) return undefined;
    const { searchForGate } = await import("./proposal/search.ts");
    const { proposed, outcome } = await searchForGate(runtime, repository, plan);
    return { proposed, outcome: runtime.masker.mask(outcome) };
  } catch (error) {
    runtime?.signal.throwIfAborted();
    // The files are worth writing even with a wrong key, or before the first commit.
    if (!(error instanceof BugteamError)) throw error;
    const outcome = `The gate could not be tried. ${error.message} ${error.remedy}`.trim();
    return { outcome: runtime?.masker.mask(outcome) ?? outcome };
  }
}

export async function initialise(
  repository: Repository,
  choices: InitChoices,
  openRuntime: () => Runtime,
): Promise<Initialised> {
  const { app, forks, vendor: isVendored = false } = choices;
  const { root } = repository;
  const action = choices.action === undefined ? undefined : actionReference(choices.action);
  await refuseLinkedFolders(root);
  const files = await repository.tree(await workingTree(repository));
  const detected = await planGate(files, {});
  const { proposed, outcome = null } = (await tryForGate(repository, detected, openRuntime)) ?? {};
  const plan = proposed ? await planGate(files, proposed) : detected;
  const gate = summarise(plan);
  const { steps, services, leftOut } = await planRunner(files, await findProjects(files, {}), plan);
  if (isVendored) await vendorAction(root);
  const shape = { steps, services, action, isVendored, isEnterpriseServer: await isOnEnterpriseServer(repository) };
  const write = (name: string) => create(root, workflowPaths(name), workflowText(name, shape));
  const workflow = await write(app ? WORKFLOWS.app : WORKFLOWS.standalone);
  const workflows = [workflow, ...(forks ? [await write(WORKFLOWS.forks)] : [])];
  const standalone = app && workflowPaths(WORKFLOWS.standalone).find((path) => files.paths.includes(path));
  const gateText = proposed ? proposedConfigText(proposed) : configText(gate);
  const config = await create(root, CONFIG_PATHS, (await hasWorkflow(files)) ? gateText : gateText + REPRODUCE_SETTING);
  const written = [...(isVendored ? [{ path: `${VENDOR_FOLDER}/`, isNew: true }] : []), ...workflows, config];
  const wrote = written.filter(({ isNew }) => isNew).map(({ path }) => path);
  const kept = isVendored ? workflows.filter(({ isNew }) => !isNew) : [];
  const stale = await Promise.all(
    kept.map(async ({ path }) => ((await files.read(path))?.includes(VENDOR_FOLDER) ? [] : path)),
  );
  const next = [
    ...workflows.map(
      ({ path, isNew }) =>
        isNew &&
        !action &&
        !isVendored &&
        `In ${path}, replace the placeholder ${PLACEHOLDER} with the repository that holds your copy of Bugteam. If you have no copy, remove the file and run \`bugteam init --vendor\`.`,
    ),
    !workflow.isNew && action && `--action was not applied. In ${workflow.path}, write "uses: ${action}" yourself.`,
    ...stale
      .flat()
      .map((path) => `${path} does not use the vendored Action. Remove the file, and run this command again.`),
    ...(action && workflow.isNew ? adviceOnCopy(action) : []),
    workflow.isNew && steps.length === 0 && `Add the steps that install your toolchain to ${workflow.path}.`,
    config.isNew && gate.commands.length === 0 && `Name your test commands under gate.commands in ${config.path}.`,
    standalone && `Remove ${standalone}: the App leaves to it every event that it listens to.`,
    forks && !shape.isEnterpriseServer && ALLOW_FORKS_EVENT,
    app && "Install the App on this repository.",
    "In the repository's Actions settings, set the variable BUGTEAM_MODEL and the secret BUGTEAM_MODEL_KEY.",
    "Run `bugteam doctor`.",
    wrote.length > 0 && "Commit what was written, and merge it into the default branch.",
  ];
  return {
    wrote,
    kept: written.filter(({ isNew }) => !isNew).map(({ path }) => path),
    gate,
    trial: outcome,
    leftOut: workflow.isNew ? leftOut : [],
    next: next.filter((step) => typeof step === "string"),
  };
}

/** A repository that runs Bugteam without a configuration file is set up already, and keeps its behaviour. */
async function hasWorkflow(files: Tree): Promise<boolean> {
  const ownPaths = Object.values(WORKFLOWS).flatMap(workflowPaths);
  if (files.paths.some((path) => ownPaths.includes(path))) return true;
  const workflows = files.paths.filter(isWorkflowPath);
  const texts = await Promise.all(workflows.map((path) => files.read(path)));
  return texts.some((text) => /^[ \t-]*uses:[^#\n]*bugteam/im.test(text ?? ""));
}

function adviceOnCopy(action: string): string[] {
  const [copy, ref = ""] = action.split("/action@");
  const tagging = /^v\d/.test(ref)
    ? `If ${copy} has no tag ${ref} yet, run its Release workflow.`
    : `Use a release tag, such as ${RELEASE_TAG}: on a ref with no bundle, each job builds Bugteam first.`;
  return [
    tagging,
    `If ${copy} is private, share it under its Settings → Actions → General → Access. A public repository cannot use a private copy; use --vendor there.`,
  ];
}

/** The folders in which coding agents look for skills. */
const SKILL_PATHS = [".claude/skills/bugteam/SKILL.md", ".agents/skills/bugteam/SKILL.md"];

export async function installSkill(root: string): Promise<Pick<Initialised, "wrote" | "kept">> {
  const text = await readFile(assetPath("skills", "bugteam", "SKILL.md"), "utf8");
  const [wrote, kept]: [string[], string[]] = [[], []];
  for (const path of SKILL_PATHS) ((await create(root, [path], text)).isNew ? wrote : kept).push(path);
  return { wrote, kept };
}

const entryAt = (root: string, path: string) => lstat(join(root, path)).catch(() => undefined);

/** A link could lead the files out of the checkout, and GitHub does not follow one. */
async function refuseLinkedFolders(root: string): Promise<void> {
  for (const folder of [".github", ".github/workflows", ".github/actions"]) {
    if ((await entryAt(root, folder))?.isDirectory() === false) {
      throw new BugteamError(`${folder} is a link or a file.`, "Replace it with a plain folder.");
    }
  }
}

/** Writes the first of `spellings`, unless anything at all stands at one of them. */
async function create(root: string, spellings: string[], text: string): Promise<{ path: string; isNew: boolean }> {
  for (const path of spellings) if (await entryAt(root, path)) return { path, isNew: false };
  const [path = ""] = spellings;
  try {
    await mkdir(dirname(join(root, path)), { recursive: true });
    await writeFile(join(root, path), text, { flag: "wx" });
  } catch (error) {
    throw new BugteamError(`Cannot write ${path} (${messageOf(error)}).`, "Check the folder's permissions.");
  }
  return { path, isNew: true };
}
