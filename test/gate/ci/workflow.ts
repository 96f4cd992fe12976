import { stringify } from "yaml";
import { planGate } from "../../../src/gate/plan/index.ts";

export const CI = ".github/workflows/ci.yml";

export const filesOf = (tree) => ({ paths: Object.keys(tree), read: async (path) => tree[path] });
export const manifest = (scripts, more = {}) => JSON.stringify({ name: "shop", scripts, ...more });
export const expression = (text) => `\${{ ${text} }}`;

/** A step that is a string is a `run:`. */
export function job(steps, more = {}) {
  const written = steps.map((step) => (typeof step === "string" ? { run: step } : step));
  return { "runs-on": "ubuntu-latest", ...more, steps: written };
}

export const workflow = (jobs, more = {}) => stringify({ on: "pull_request", ...more, jobs }, { lineWidth: 0 });
export const ci = (steps, more = {}) => ({ [CI]: workflow({ test: job(steps, more) }) });

export const commands = (lines) => lines.map(({ command }) => command);

export async function planFor(tree, settings = {}, trusted = tree) {
  const plan = await planGate(filesOf(tree), settings, filesOf(trusted));
  const inFolder = (folder) => plan.projects.find((project) => project.folder === folder);
  return { ...plan, inFolder, root: inFolder("") };
}
