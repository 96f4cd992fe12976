import { someOf } from "../../gate/describe.ts";
import type { Gate } from "../../gate/gate.ts";
import type { Proof } from "../../gate/proof/prove.ts";
import type { JobContext } from "../../review/job-context.ts";
import { findPlan, type Plan } from "../../review/plan/find.ts";
import { BugteamError } from "../../util/errors.ts";
import type { Subject } from "../target.ts";

/** The plan whose unmet requirements go to the fixer. Undefined unless the user has asked for that. */
export async function planToImplement({ agents }: JobContext, subject: Subject, gate: Gate): Promise<Plan | undefined> {
  if (!subject.implementsPlan) return undefined;
  if (!agents)
    throw new BugteamError("--implement needs a model, to tell which requirements are met.", "Set BUGTEAM_MODEL.");
  const { plan, problem = "There is no plan to implement." } = await findPlan(
    subject,
    await subject.repository.tree(subject.head),
  );
  if (!plan || plan.guessed)
    throw new BugteamError(problem, "Name one with --plan, or make a feature with `bugteam ws new --issue URL`.");
  if (!gate.exists)
    throw new BugteamError("--implement needs a gate, to run each requirement's test.", "Set gate.commands.");
  return plan;
}

/** A new function's test cannot even run without it. That is no proof of a fix, but it does test a requirement. */
export function testsOfNewCode({ tests }: Proof, isKnown: (test: string) => boolean): string | undefined {
  const own = tests.filter(
    ({ test, before, after }) => before === "could_not_run" && after === "passed" && !isKnown(test),
  );
  return own.length > 0 ? someOf(own.map(({ test }) => test)) : undefined;
}
