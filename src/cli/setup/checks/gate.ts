import type { Config } from "../../../core/config/schema.ts";
import { servicesMissing, unseenTestsNote } from "../../../gate/assessment.ts";
import { failuresBrief, someOf } from "../../../gate/describe.ts";
import { diagnose, saveLog } from "../../../gate/diagnosis.ts";
import { type Failure, uniqueIds } from "../../../gate/failures.ts";
import { Gate, type GateRun } from "../../../gate/gate.ts";
import { gateCommands } from "../../../gate/plan/lines.ts";
import { TestRunner } from "../../../gate/test-runner.ts";
import type { Repository } from "../../../platform/git/repository.ts";
import { findSandbox, isSandboxSwitchedOff, SANDBOX_REMEDY } from "../../../platform/shell/shell.ts";
import type { Runtime } from "../../../review/job-context.ts";
import { shortSha } from "../../../util/phrases.ts";
import { type CheckResult, fail, ok, warn } from "../result.ts";

export async function checkSandbox({ env }: Runtime, config: Config): Promise<CheckResult> {
  const risk = "so the project's commands can change whatever you can.";
  if (config.gate.sandbox === "off")
    return warn("sandbox", `It is switched off, ${risk}`, "Set gate.sandbox to required.");
  if (isSandboxSwitchedOff(env)) return warn("sandbox", `It is switched off here, ${risk}`, "Unset BUGTEAM_SANDBOX.");
  const sandbox = await findSandbox(env);
  if (sandbox) return ok("sandbox", `Commands run inside ${sandbox.name}.`);
  if (config.gate.sandbox === "required")
    return fail("sandbox", "It is required, and none works here.", SANDBOX_REMEDY);
  return warn("sandbox", `None works here, ${risk}`, SANDBOX_REMEDY);
}

export async function checkGate(runtime: Runtime, config: Config, repository: Repository): Promise<CheckResult> {
  const head = await repository.head();
  return TestRunner.use({ repository, head }, { ...runtime, config }, async (runner) => {
    const gate = new Gate(runner);
    if (!gate.exists) {
      return warn("gate", "There is none, so no fix can be verified.", "Name your test commands under gate.commands.");
    }
    const commands = (): string => someOf(gateCommands(gate.projects).map((command) => `\`${command}\``));
    runtime.log(`Running the gate on ${shortSha(head)}: ${commands()}`);
    const tree = await repository.treeIdOf(head);
    // With no other tree to compare with, whatever fails again is set aside, and that is what fails here.
    const run = await gate.check(tree, gate.projects, { tree, isBase: true });
    gate.accept(run);
    const failures = [...run.failures, ...gate.setAside];
    const result =
      failures.length > 0
        ? await failed(gate, failures)
        : passed(gate, run, `${commands()} passed on ${shortSha(head)}.`);
    return { ...result, remedy: result.remedy && runtime.masker.mask(result.remedy) };
  });
}

function passed(gate: Gate, { flaky, unfinished, steps }: GateRun, message: string): CheckResult {
  if (unfinished.length > 0) {
    const remedy = [...gate.wholeChecks.closedServices, "Fixes will be judged by their related tests alone."];
    return warn("gate", `${someOf(unfinished)}.`, remedy.join(" "));
  }
  const doubts = [...gate.runner.notes, ...unseenTestsNote(gate, steps)];
  if (flaky.length > 0) doubts.push(`Flaky: ${someOf(uniqueIds(flaky))}.`);
  return doubts.length > 0 ? warn("gate", message, doubts.join(" ")) : ok("gate", message);
}

async function failed(gate: Gate, failures: Failure[]): Promise<CheckResult> {
  const { runner } = gate;
  const services = servicesMissing(gate, failures);
  const setting = failures.some(({ run }) => run.isSetup) ? "gate.setup" : "gate.commands";
  const log = await saveLog(runner, failures);
  const remedy = [
    ...runner.notes,
    ...(await diagnose(runner, failures)),
    `Make it pass in a fresh checkout, or correct ${setting}.`,
    ...(log ? [`The full log is in ${log}.`] : []),
  ];
  return fail("gate", [...services, `${failuresBrief(failures)}.`].join(" "), remedy.join(" "));
}
