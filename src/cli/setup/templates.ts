import { readFileSync } from "node:fs";
import { stringify } from "yaml";
import manifest from "../../../package.json" with { type: "json" };
import type { WorkflowStep } from "../../gate/languages/language.ts";
import type { GatePlan } from "../../gate/plan.ts";
import { assetPath } from "../../util/assets.ts";
import { BugteamError } from "../../util/errors.ts";
import { VENDOR_FOLDER } from "./vendor.ts";

export const WORKFLOWS = { standalone: "bugteam", app: "bugteam-app", forks: "bugteam-forks" };
export const workflowPaths = (name: string): string[] =>
  ["yml", "yaml"].map((end) => `.github/workflows/${name}.${end}`);
export const WORKFLOW_PATHS = Object.values(WORKFLOWS).flatMap(workflowPaths);
export const PLACEHOLDER = "YOUR_ORG/bugteam";
/** It moves with each release of this major version. */
export const RELEASE_TAG = `v${manifest.version.split(".")[0]}`;

/** What goes after `uses:`, from the value of --action. */
export function actionReference(written: string): string {
  const [, repo, ref] = /^(\w[\w-]*\/(?!\.\.?[/@])[\w.-]+)(?:\/action)?@(\w[\w./+-]*)$/.exec(written) ?? [];
  if (repo && ref) return `${repo}/action@${ref}`;
  throw new BugteamError(
    `--action "${written}" is not OWNER/REPO@REF.`,
    `Name the repository that holds your copy of Bugteam, and a release tag of it, such as ${RELEASE_TAG}.`,
  );
}

export interface WorkflowChoices {
  /** They install the project's toolchain. */
  steps: WorkflowStep[];
  /** What goes after `uses:`. */
  action?: string;
  isVendored: boolean;
  isEnterpriseServer: boolean;
}

export function workflowText(name: string, { steps, action, isVendored, isEnterpriseServer }: WorkflowChoices): string {
  const yaml = stringify(steps, { lineWidth: 0, version: "1.1" });
  const text = readFileSync(assetPath("workflows", `${name}.yml`), "utf8")
    .replace(/^# Copy .*\n/m, "")
    .replace(/^( *queue: max) #.*\n/gm, isEnterpriseServer ? "" : "$1\n")
    .replace(/^( *)# Install your toolchain here.*\n/m, (comment, indent: string) =>
      steps.length > 0 ? yaml.replace(/^(?=.)/gm, indent) : comment,
    );
  const placeholder = new RegExp(`${PLACEHOLDER}/action@\\S+`, "g");
  return isVendored ? withVendoredAction(text, placeholder) : text.replace(placeholder, (written) => action ?? written);
}

const CHECKOUT = `      # Bugteam comes from the default branch, so that no pull request can change its reviewer.
      - uses: actions/checkout@v5
        with:
          ref: \${{ github.event.repository.default_branch }}
          sparse-checkout: /${VENDOR_FOLDER}/
          sparse-checkout-cone-mode: false
          persist-credentials: false
`;

function withVendoredAction(text: string, placeholder: RegExp): string {
  const action = `${VENDOR_FOLDER}/action`;
  return text
    .replace(/^ {4}steps:\n/gm, (line) => line + CHECKOUT)
    .replace(placeholder, `./${action}\n        if: hashFiles('${action}/action.yml') != '' # not before it is merged`)
    .replace(/^ +id-token: write.*\n/m, (line) => `${line}      contents: read # check out Bugteam\n`);
}

/** `testFile` is left to detection, which can choose a runner for each file where one template cannot. */
export function configText({ setup, commands }: GatePlan): string {
  const heading = "# Bugteam reads this file from the base branch. `bugteam schema` prints every setting.\n";
  // An empty list would mean "no gate" for good, even once the project has tests.
  if (commands.length === 0) {
    const hint = "  # No gate was detected. Name the commands that must pass:\n  # commands:\n  #   - make test\n";
    return `${heading}gate:\n  sandbox: required\n${hint}`;
  }
  return heading + stringify({ gate: { setup, commands, sandbox: "required" } }, { lineWidth: 0 });
}
