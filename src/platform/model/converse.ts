import { isDeepStrictEqual } from "node:util";
import { prompt } from "../../util/assets.ts";
import { paragraphs } from "../../util/markdown.ts";
import type { AgentTask, Submission } from "./agent.ts";
import { type CallFailure, callFailure, quote } from "./call-failure.ts";
import type { ModelClient, Tuning } from "./client.ts";
import { ModelConversation } from "./conversation.ts";
import { type Arguments, readArguments } from "./read-arguments.ts";
import { callsInText } from "./text-answer.ts";
import { runToolCalls, type ToolCall } from "./tool-calls.ts";

export type Concluded<Answer> = { ok: true; answer: Answer } | CallFailure;

/** How often a task is told that its answer cannot be used. */
const MAX_CORRECTIONS = 3;

/** One task, from a fresh context to the submission. Whatever goes wrong on the way, the steps so far are kept. */
export async function converse<Answer>(
  task: AgentTask<Answer>,
  client: ModelClient,
  tuning: Tuning,
): Promise<Concluded<Answer>> {
  const { submit, maxSteps } = task;
  const { name } = client.model;
  const rules = paragraphs(task.rules, prompt("agent/steps", { steps: maxSteps, submit: submit.name }));
  const conversation = new ModelConversation({ ...task, rules }, client.model);
  const session = await client.begin(conversation, tuning, task.signal);
  if ("kind" in session) return session;

  let [stepsLeft, corrections] = [maxSteps, 0];
  try {
    for (;;) {
      const reply = await session.call();
      if (!reply.ok) return reply;
      stepsLeft--;
      const isText = reply.calls.length === 0;
      const calls = isText ? callsInText(reply.text, task.context + task.instructions, submit.name) : reply.calls;
      const submissions = calls.filter((call) => call.name === submit.name);
      const results = await runToolCalls(
        calls.filter((call) => call.name !== submit.name),
        task,
      );
      const answer = submissions.length > 0 ? readSubmission(submissions, submit) : undefined;
      if (answer?.ok) return { ok: true, answer: answer.value };

      if ((answer || calls.length === 0) && ++corrections > MAX_CORRECTIONS) {
        const fault = answer
          ? `gave ${submit.name} an unusable answer: ${quote(answer.problem, [])}`
          : `answered without calling ${submit.name}`;
        return callFailure("nonsense", `${name} ${fault}.`);
      }
      // One step beyond the count is allowed, for a model that takes the last one for its tools.
      if (stepsLeft < 0 && !answer && calls.length > 0)
        return callFailure("nonsense", `${name} did not call ${submit.name} within its steps. Raise maxSteps.`);
      if (session.isShortOfMoney()) stepsLeft = Math.min(stepsLeft, 1);

      const complaint = answer && prompt("agent/bad-submission", { submit: submit.name, problem: answer.problem });
      results.push(...submissions.map((call) => ({ call, text: complaint ?? "", isError: true })));
      const note = stepsNote(stepsLeft, submit.name);
      if (!isText) conversation.addResults(reply.said, results, note);
      else {
        const told = results.map(({ call, text }) => `${call.name}:\n${text}`);
        conversation.addText(
          reply.said,
          paragraphs(...told, told.length === 0 && prompt("agent/nudge", { submit: submit.name }), note),
        );
      }
    }
  } finally {
    session.end();
  }
}

function stepsNote(stepsLeft: number, submit: string): string {
  if (stepsLeft > 2) return "";
  return prompt(stepsLeft === 2 ? "agent/steps-ending" : "agent/last-step", { submit });
}

function readSubmission<Answer>(calls: ToolCall[], submit: Submission<Answer>): Arguments<Answer> {
  const input = calls[0]?.input;
  // Picking one of several would drop the rest without a word.
  if (calls.some((call) => !isDeepStrictEqual(call.input, input)))
    return { ok: false, problem: prompt("agent/several-answers") };
  return readArguments(input, submit.shape, submit.answer);
}
