import { readFileSync } from "node:fs";
import { stringify } from "yaml";
import type { WorkflowStep } from "../../gate/languages/language.ts";
import type { GatePlan } from "../../gate/plan.ts";
import { assetPath } from "../../util/assets.ts";
import { BugteamError } from "../../util/errors.ts";

export const WORKFLOWS = { standalone: "bugteam", app: "bugteam-app" };
export const workflowPaths = (name: string): string[] =>
  ["yml", "yaml"].map((end) => `.github/workflows/${name}.${end}`);
export const WORKFLOW_PATHS = Object.values(WORKFLOWS).flatMap(workflowPaths);
export const PLACEHOLDER = "YOUR_ORG/bugteam";

/** What goes after `uses:`, from the value of --action. */
export function actionReference(written: string): string {
  const [, repo, ref] = /^(\w[\w-]*\/(?!\.\.?[/@])[\w.-]+)(?:\/action)?@(\w[\w./+-]*)$/.exec(written) ?? [];
  if (repo && ref) return `${repo}/action@${ref}`;
  throw new BugteamError(
    `--action "${written}" is not OWNER/REPO@REF.`,
    "Name the repository that holds your copy of Bugteam, and a tag, branch or commit of it.",
  );
}

export function workflowText(name: string, steps: WorkflowStep[], action: string | undefined): string {
  const yaml = stringify(steps, { lineWidth: 0, version: "1.1" });
  return readFileSync(assetPath("workflows", `${name}.yml`), "utf8")
    .replace(/^# Copy .*\n/m, "")
    .replace(/^( *)# Install your toolchain here.*\n/m, (comment, indent: string) =>
      steps.length > 0 ? yaml.replace(/^(?=.)/gm, indent) : comment,
    )
    .replace(new RegExp(`${PLACEHOLDER}/action@\\S+`, "g"), (placeholder) => action ?? placeholder);
}

/** `testFile` is left to detection, which can choose a runner for each file where one template cannot. */
export function configText({ setup, commands }: GatePlan): string {
  const heading = "# Bugteam reads this file from the base branch. `bugteam schema` prints every setting.\n";
  // An empty list would mean "no gate" for good, even once the project has tests.
  if (commands.length === 0) {
    return `${heading}# No gate was detected. Name the commands that must pass:\n# gate:\n#   commands:\n#     - make test\n`;
  }
  return heading + stringify({ gate: { setup, commands } }, { lineWidth: 0 });
}
