import { isPlain, SECRET, UNKNOWN } from "../../../gate/ci/expressions.ts";
import type { CiAction } from "../../../gate/ci/steps.ts";
import type { WorkflowStep } from "../../../gate/languages/language.ts";
import type { Files } from "../../../platform/git/tree.ts";
import { actionName } from "./toolchain.ts";

interface Cache {
  /** GitHub finds a cache only under the very paths with which it was saved. */
  paths: string[];
  /** The start of its key. The rest is a hash of files that Bugteam's job does not have. */
  prefix: string;
}

const HOME = "/home/runner";
const nodeCache = (manager: string, path: string): Cache => ({
  paths: [path],
  prefix: `node-cache-Linux-x64-${manager}-`,
});
const PNPM_STORE = { run: 'echo "PNPM_STORE=$(pnpm store path --silent)" >> "$GITHUB_ENV"' };

/** What the setup actions save, by the value of their `cache` input. */
const SAVED_BY_SETUP: Record<string, Cache> = {
  npm: nodeCache("npm", `${HOME}/.npm`),
  pnpm: nodeCache("pnpm", `\${{ env.PNPM_STORE }}`),
  yarn: nodeCache("yarn", `${HOME}/.cache/yarn/v6`),
  berry: nodeCache("yarn", `${HOME}/.yarn/berry/cache`),
  pip: { paths: [`${HOME}/.cache/pip`], prefix: "setup-python-Linux-" },
  maven: { paths: [`${HOME}/.m2/repository`], prefix: "setup-java-Linux-" },
  gradle: { paths: [`${HOME}/.gradle/caches`, `${HOME}/.gradle/wrapper`], prefix: "setup-java-Linux-" },
  go: { paths: [`${HOME}/go/pkg/mod`, `${HOME}/.cache/go-build`], prefix: "setup-go-Linux-" },
};

function cacheOf({ uses, with: inputs }: CiAction, files: Files): Cache | undefined {
  const name = actionName(uses);
  if (name === "actions/setup-go") return inputs.cache === "false" ? undefined : SAVED_BY_SETUP.go;
  if (inputs.cache === "yarn" && files.paths.includes(".yarnrc.yml")) return SAVED_BY_SETUP.berry;
  if (name.startsWith("actions/setup-")) return SAVED_BY_SETUP[inputs.cache ?? ""];
  if (!/^actions\/cache(?:\/restore)?$/.test(name)) return undefined;
  const paths = (inputs.path ?? "").trim().split(/\s*\n\s*/);
  const [prefix = ""] = (inputs.key ?? "").replace(SECRET, UNKNOWN).split(UNKNOWN);
  // What CI keeps inside its checkout, such as node_modules, would not reach Bugteam's worktrees.
  return prefix && paths.every((path) => path.startsWith("~/") && isPlain(path)) ? { paths, prefix } : undefined;
}

/**
 * Steps that restore the package caches which CI saves. Nothing is ever saved: the job runs a pull request's code with
 * the default branch's cache scope, so a saved cache could carry that code into other jobs.
 */
export function cacheSteps(actions: CiAction[], files: Files): WorkflowStep[] {
  const caches = actions.map((action) => cacheOf(action, files)).filter((cache) => cache !== undefined);
  const byPath = new Map(caches.map((cache) => [cache.paths.join("\n"), cache]));
  const steps = [...byPath].map(([path, { prefix }]) => ({
    uses: "actions/cache/restore@v4",
    with: { path, key: `${prefix}bugteam`, "restore-keys": prefix },
  }));
  return caches.some((cache) => cache === SAVED_BY_SETUP.pnpm) ? [PNPM_STORE, ...steps] : steps;
}
