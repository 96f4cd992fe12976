import type { Config } from "../../../core/config/schema.ts";
import { failuresBrief, someOf } from "../../../gate/describe.ts";
import { diagnose, saveLog } from "../../../gate/diagnosis.ts";
import { uniqueIds } from "../../../gate/failures.ts";
import { Gate } from "../../../gate/gate.ts";
import { TestRunner } from "../../../gate/test-runner.ts";
import type { Repository } from "../../../platform/git/repository.ts";
import { findSandbox, SANDBOX_REMEDY } from "../../../platform/shell/shell.ts";
import type { Runtime } from "../../../review/job-context.ts";
import { shortSha } from "../../../util/phrases.ts";
import { type CheckResult, fail, ok, warn } from "../result.ts";

export async function checkSandbox({ env }: Runtime, config: Config): Promise<CheckResult> {
  const risk = "so the project's commands can change whatever you can.";
  if (config.gate.sandbox === "off")
    return warn("sandbox", `It is switched off, ${risk}`, "Set gate.sandbox to required.");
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
    const commands = runner.plan.commands.map((command) => `\`${command}\``).join(", ");
    runtime.log(`Running the gate on ${shortSha(head)}: ${commands}`);
    const { failures, varied } = await gate.run(await repository.treeIdOf(head));
    const passed = `${commands} passed on ${shortSha(head)}.`;
    const doubts = [...runner.notes, ...(varied.length > 0 ? [`Flaky: ${someOf(uniqueIds(varied))}.`] : [])].join(" ");
    if (failures.length === 0) return doubts ? warn("gate", passed, runtime.masker.mask(doubts)) : ok("gate", passed);
    const setting = failures.some(({ run }) => run.isSetup) ? "gate.setup" : "gate.commands";
    const log = await saveLog(runner, failures);
    const remedy = [
      ...runner.notes,
      ...(await diagnose(runner, failures)),
      `Make it pass in a fresh checkout, or correct ${setting}.`,
      ...(log ? [`The full log is in ${log}.`] : []),
    ];
    return fail("gate", `${failuresBrief(failures)}.`, runtime.masker.mask(remedy.join(" ")));
  });
}
