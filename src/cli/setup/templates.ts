import { readFileSync } from "node:fs";
import { stringify } from "yaml";
import manifest from "../../../package.json" with { type: "json" };
import { assetPath } from "../../util/assets.ts";
import { BugteamError } from "../../util/errors.ts";
import type { GateSummary } from "./plan-view.ts";
import type { ProposedGate } from "./proposal/proposal.ts";
import type { RunnerSetup } from "./runner/index.ts";
import { VENDOR_FOLDER } from "./vendor.ts";

export const WORKFLOWS = { standalone: "bugteam", app: "bugteam-app", forks: "bugteam-forks" };
export const workflowPaths = (name: string): string[] =>
  ["yml", "yaml"].map((end) => `.github/workflows/${name}.${end}`);
export const WORKFLOW_PATHS = Object.values(WORKFLOWS).flatMap(workflowPaths);
export const PLACEHOLDER = "YOUR_ORG/bugteam";
export const ALLOW_FORKS_EVENT =
  "If the repository is public, have an administrator allow pull_request_target in its Actions policies. GitHub blocks that event there by default.";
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

export interface WorkflowChoices extends Pick<RunnerSetup, "steps" | "services"> {
  /** What goes after `uses:`. */
  action?: string;
  isVendored: boolean;
  isEnterpriseServer: boolean;
}

/** Replaces a comment that marks a place in a template. */
function fill(text: string, comment: RegExp, content: object): string {
  const yaml = stringify(content, { lineWidth: 0, version: "1.1", aliasDuplicateObjects: false });
  return text.replace(comment, (_, indent: string) => yaml.replace(/^(?=.)/gm, indent));
}

export function workflowText(name: string, choices: WorkflowChoices): string {
  const { steps, services, action, isVendored, isEnterpriseServer } = choices;
  let text = readFileSync(assetPath("workflows", `${name}.yml`), "utf8")
    .replace(/^# Copy .*\n/m, "")
    .replace(/^( *queue: max) #.*\n/gm, isEnterpriseServer ? "" : "$1\n");
  if (steps.length > 0) text = fill(text, /^( *)# Install your toolchain here.*\n/m, steps);
  if (Object.keys(services).length > 0) text = fill(text, /^( *)# If your tests need services.*\n/m, { services });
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

const CONFIG_HEADING = "# Bugteam reads this file from the base branch. `bugteam schema` prints every setting.\n";

export const REPRODUCE_SETTING =
  "# Audits run tests in the sandbox to show their findings. A fork's code is never run.\nreproduce: true\n";

/** What was detected stays a comment: as a setting it would lose its projects, variables and fallbacks, and go stale. */
export function configText({ setup, commands }: GateSummary): string {
  const detected = stringify({ setup: setup ?? undefined, commands }, { lineWidth: 0 });
  const comment =
    commands.length === 0
      ? "No gate was detected. Name the commands that must pass:\ncommands:\n  - make test\n"
      : `The gate is detected on every run, and \`bugteam doctor\` shows it. When this file was written, it was:\n${detected}`;
  return `${CONFIG_HEADING}gate:\n  sandbox: required\n${comment.replace(/^(?=.)/gm, "  # ")}`;
}

export function proposedConfigText(gate: ProposedGate): string {
  const origin = "# A model proposed this gate, and tests passed with it. Read it before you commit it.\n";
  return CONFIG_HEADING + origin + stringify({ gate: { ...gate, sandbox: "required" } }, { lineWidth: 0 });
}
