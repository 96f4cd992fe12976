import { stringify } from "yaml";
import { combineLayers } from "../../../core/config/load.ts";
import type { ProjectPlan } from "../../../gate/plan/project.ts";
import type { Repository } from "../../../platform/git/repository.ts";
import type { Tree } from "../../../platform/git/tree.ts";
import type { AgentTask } from "../../../platform/model/agent.ts";
import { findSandbox, SANDBOX_REMEDY } from "../../../platform/shell/shell.ts";
import { createJobContext, type Runtime } from "../../../review/job-context.ts";
import { maskedTools, readTools } from "../../../review/tools/read-tools.ts";
import { prompt } from "../../../util/assets.ts";
import { asData } from "../../../util/fence.ts";
import { count, tail } from "../../../util/phrases.ts";
import { describePlan } from "../plan-view.ts";
import { findObjection, type ProposedGate, proposalSchema, toSettings } from "./proposal.ts";
import { type Trial, tryGate } from "./trial.ts";

export interface GateSearch {
  /** Set only if it ran with passing tests. */
  proposed?: ProposedGate;
  /** What happened, for the user. */
  outcome: string;
}

const ROUNDS = 3;
const MAX_STEPS = 25;
const MAX_LISTED_FILES = 200;
const MAX_OUTPUT = 6000;

type Answer = Parameters<typeof toSettings>[0];

function describeAttempt(gate: string, outcome: string): string {
  return prompt("material/gate-attempt", { gate: asData(gate), outcome: asData(tail(outcome, MAX_OUTPUT)) });
}

async function taskFor(
  { masker, signal }: Runtime,
  files: Tree,
  plan: ProjectPlan,
): Promise<Omit<AgentTask<Answer>, "instructions">> {
  const nearRoot = [...files.paths]
    .sort((a, b) => a.split("/").length - b.split("/").length)
    .slice(0, MAX_LISTED_FILES);
  const detected = tail(describePlan(plan).join("\n"), MAX_OUTPUT);
  return {
    role: "assistant",
    label: "assistant: looking for the tests",
    tools: maskedTools(
      readTools(() => files, {}),
      masker,
    ),
    submit: {
      name: "submit_gate",
      description: prompt("tools/submit_gate"),
      shape: proposalSchema,
      answer: proposalSchema,
    },
    rules: prompt("roles/gate-finder"),
    context: await masker.maskAll(
      prompt("context/gate", { files: asData(nearRoot.join("\n")), plan: asData(detected) }),
    ),
    maxSteps: MAX_STEPS,
    files,
    signal,
  };
}

/** A few tests that fail on the base are set aside in a review, so they do not speak against a gate. */
function isWorthWriting({ passed, failed, isComplete }: Trial): boolean {
  return isComplete && passed > failed;
}

/** Tries the detected gate, and if no test passes with it, the gates that the model proposes. */
export async function searchForGate(runtime: Runtime, repository: Repository, plan: ProjectPlan): Promise<GateSearch> {
  if (!(await findSandbox(runtime.env)))
    return { outcome: `No gate was tried, as no sandbox works here. ${SANDBOX_REMEDY}` };
  const head = await repository.head();
  const hasGate = plan.projects.some(({ checks }) => checks.length > 0);
  if (hasGate) runtime.log("Trying the detected gate");
  const detected = hasGate ? await tryGate(runtime, repository, head) : undefined;
  if (detected?.passed) return { outcome: `${count(detected.passed, "test")} passed with the detected gate.` };
  if (detected?.hasPassingCommand) return { outcome: "The detected gate ran, but its single tests cannot be read." };
  // A model could only get round a missing service by leaving out the tests that need it.
  if (detected?.missingServices.length) return { outcome: detected.missingServices.join(" ") };

  const files = await repository.tree(head);
  const { agents } = await createJobContext(runtime, combineLayers());
  const task = await taskFor(runtime, files, plan);
  const attempts = [describeAttempt("the detected one", detected?.output ?? "No command for the tests was found.")];
  for (let round = 1; agents && round <= ROUNDS; round++) {
    const instructions = await runtime.masker.maskAll(
      prompt("roles/gate-finder-start", { attempts: attempts.join("\n\n") }),
    );
    const result = await agents.run({ ...task, instructions });
    if (!result.ok) return { outcome: `The model proposed no gate. ${result.reason}` };
    const gate = toSettings(result.answer);
    if (gate.commands.length === 0) return { outcome: "The model found no way to run tests here." };
    const objection = await findObjection(gate, files, runtime.masker);
    runtime.log(
      objection ? `The model's gate is refused. ${objection}` : `Trying the model's gate: ${gate.commands.join(", ")}`,
    );
    const trial = objection ? undefined : await tryGate(runtime, repository, head, gate);
    if (trial && isWorthWriting(trial)) {
      return {
        proposed: gate,
        outcome: `The model proposed this gate, and ${count(trial.passed, "test")} passed with it.`,
      };
    }
    attempts.push(describeAttempt(stringify(gate), objection ?? trial?.output ?? ""));
  }
  return { outcome: `None of the ${ROUNDS} gates that the model proposed worked, so none was written.` };
}
