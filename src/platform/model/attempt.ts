import { isDeepStrictEqual } from "node:util";
import { prompt } from "../../util/assets.ts";
import type { AgentTask, Submission } from "./agent.ts";
import { type CallFailure, callFailure, quote } from "./call-failure.ts";
import type { ModelClient } from "./client.ts";
import { ModelConversation } from "./conversation.ts";
import { readArguments } from "./read-arguments.ts";
import { runToolCalls, type ToolCall } from "./tool-calls.ts";

export type Attempted<Answer> = { ok: true; answer: Answer } | CallFailure;

/** One try at a task, from a fresh context to the submission. */
export async function attempt<Answer>(
  task: AgentTask<Answer>,
  client: ModelClient,
  outputTokens: number,
): Promise<Attempted<Answer>> {
  const { name } = client.model;
  const { submit } = task;
  const conversation = new ModelConversation(task, client.model);
  let nudged = false;

  for (let step = 1; ; step++) {
    const last = step >= task.maxSteps;
    const reply = await client.call(conversation.request(last), outputTokens, task.signal);
    // A prompt that outgrew the model through its tool results may fit on another try.
    if (!reply.ok) return step === 1 && isTooLarge(reply) ? { ...reply, final: true } : reply;

    // The stop reason comes first: an answer that was cut short can still parse.
    if (reply.stop === "length") return callFailure("cut_off", `${name} was cut off before it finished its answer.`);
    if (reply.stop === "content-filter") return callFailure("refused", `${name} refused to answer.`);

    if (reply.calls.length === 0) {
      if (nudged) return callFailure("nonsense", `${name} answered without calling ${submit.name}.`);
      nudged = true;
      conversation.addText(reply.said, prompt("agent/nudge", { submit: submit.name }));
      continue;
    }

    const submissions = reply.calls.filter((call) => call.name === submit.name);
    if (last && submissions.length === 0) {
      return callFailure("nonsense", `${name} did not call ${submit.name} by step ${step}, its last.`);
    }
    const others = reply.calls.filter((call) => call.name !== submit.name);
    const results = await runToolCalls(others, task);
    if (submissions.length > 0) return readSubmission(submissions, submit, name);
    conversation.addResults(reply.said, results);
  }
}

function isTooLarge({ kind }: CallFailure): boolean {
  return kind === "too_large" || kind === "output_limit";
}

function readSubmission<Answer>(calls: ToolCall[], submit: Submission<Answer>, model: string): Attempted<Answer> {
  const input = calls[0]?.input;
  // Picking one of several would drop the rest without a word.
  if (calls.some((call) => !isDeepStrictEqual(call.input, input))) {
    return callFailure("nonsense", `${model} called ${submit.name} more than once, with different answers.`);
  }
  const answer = readArguments(input, submit.shape, submit.answer);
  if (answer.ok) return { ok: true, answer: answer.value };
  return callFailure("nonsense", `${model} gave ${submit.name} an unusable answer: ${quote(answer.problem, [])}.`);
}
