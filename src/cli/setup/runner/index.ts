import { readSortedJobs } from "../../../gate/ci/choose.ts";
import { isPlain } from "../../../gate/ci/expressions.ts";
import { DOWNLOADS, DOWNLOADS_BROWSERS, NEEDS_ROOT } from "../../../gate/ci/refusals.ts";
import type { CiService } from "../../../gate/ci/services.ts";
import { leftOutSentence, type SortedCommand } from "../../../gate/ci/sort-steps.ts";
import { distinctServices, findTestJobs } from "../../../gate/ci/test-jobs.ts";
import type { WorkflowStep } from "../../../gate/languages/language.ts";
import type { ProjectPlan } from "../../../gate/plan/project.ts";
import type { Files } from "../../../platform/git/tree.ts";
import { cacheSteps } from "./caches.ts";
import { actionName, isUnknownSetup, toolchainSteps } from "./toolchain.ts";

export interface WorkflowService {
  image: string;
  env?: Record<string, string>;
  ports?: string[];
  options?: string;
}

/** What Bugteam's job needs on the runner, so that the gate runs there as CI's tests do. */
export interface RunnerSetup {
  steps: WorkflowStep[];
  services: Record<string, WorkflowService>;
  /** What CI's test jobs have and Bugteam's job has not, a sentence each. */
  leftOut: string[];
}

const PACKAGE_TOOL = /^(?:apt|apt-get|add-apt-repository|locale-gen) /;
const PREPARES_MACHINE =
  /^sudo (?:-E |\w+=\S+ )*(?:apt|apt-get|add-apt-repository|locale-gen|update-locale|systemctl (?:start|restart)|service|-u postgres (?:createuser|createdb|psql)) |^(?:pipx|uv tool|uv python|go|cargo|rustup \w+) (?:install|add)\b/;
const MACHINE_REFUSALS: (string | undefined)[] = [NEEDS_ROOT, DOWNLOADS, DOWNLOADS_BROWSERS];

/** The command for a job that has no checkout and none of CI's variables, if it can run there. */
function machineCommand({ text, folder, isBlock }: SortedCommand, files: Files): string | undefined {
  // A job in a container is root already, and Bugteam's job is not.
  const command = PACKAGE_TOOL.test(text) ? `sudo ${text}` : text;
  const namesFile = text.split(/[\s=<]+/).some((word) => word.startsWith(".") || files.paths.includes(folder + word));
  const standsAlone = !isBlock && !namesFile && isPlain(text) && !/[$`|]/.test(text.replace(/ \|\| true$/, ""));
  return standsAlone && PREPARES_MACHINE.test(command) ? command : undefined;
}

function workflowService({ image, env, ports, options }: CiService): WorkflowService {
  const plain = Object.entries(env).filter(([, value]) => isPlain(value));
  const mappings = Object.entries(ports).map(([inside, host]) => `${host}:${inside}`);
  return {
    image,
    env: plain.length > 0 ? Object.fromEntries(plain) : undefined,
    ports: mappings.length > 0 ? mappings : undefined,
    options: options && isPlain(options) ? options.trim() : undefined,
  };
}

function leftOutOfService({ name, env, options = "", needsLogin, hasVolumes, source }: CiService): string[] {
  if (needsLogin) return [`The service ${name} needs a registry's login (${source}).`];
  const parts = [
    ...Object.keys(env).filter((variable) => !isPlain(env[variable] ?? "")),
    ...(isPlain(options) ? [] : ["its options"]),
    ...(hasVolumes ? ["its volumes"] : []),
  ];
  const reason = "which may need a secret or a checkout";
  return parts.length > 0
    ? [`The service ${name} was copied without ${parts.join(" and ")}, ${reason} (${source}).`]
    : [];
}

/** `found` is the plan before CI was read, and `plan` the one that will run. */
export async function planRunner(files: Files, found: ProjectPlan, plan: ProjectPlan): Promise<RunnerSetup> {
  const { testJobs } = await findTestJobs((await readSortedJobs(files, files)).jobs, found, files);
  const jobs = testJobs.map(({ job }) => job);
  const actions = jobs.flatMap((job) => job.actions);
  const services = distinctServices(testJobs);

  const forMachine = jobs
    .flatMap(({ commands }) => commands)
    .filter(({ refusal }) => MACHINE_REFUSALS.includes(refusal));
  const taken = new Set(
    forMachine.map((command) => machineCommand(command, files)).filter((text) => text !== undefined),
  );
  const refused = forMachine.filter((command) => machineCommand(command, files) === undefined);
  const inContainers = jobs.filter(({ container }) => container !== undefined);
  const leftOut = [
    ...services.flatMap(leftOutOfService),
    ...refused.map((command) =>
      leftOutSentence(command, `${command.refusal}, and could not be copied to a job without a checkout`),
    ),
    ...actions
      .filter(isUnknownSetup)
      .map(({ uses, source }) =>
        leftOutSentence(
          { text: actionName(uses), source },
          "may need a checkout, so add it yourself if the tests need it",
        ),
      ),
    ...inContainers.map(({ source }) => `CI's tests run in a container, and Bugteam's job does not (${source}).`),
  ];
  const startable = services.filter(({ needsLogin }) => !needsLogin);
  return {
    steps: [
      ...(await toolchainSteps(files, plan, actions)),
      ...(taken.size > 0 ? [{ run: [...taken].join("\n") }] : []),
      ...cacheSteps(actions, files),
    ],
    services: Object.fromEntries(startable.map((service) => [service.name, workflowService(service)])),
    leftOut: [...new Set(leftOut)],
  };
}
