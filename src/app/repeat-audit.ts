import { previewPull } from "../pull-request/jobs.ts";
import { recall } from "../pull-request/previous-audit.ts";
import type { PullSession } from "../pull-request/session.ts";
import { incrementSince } from "../review/increment.ts";
import { createJobContext } from "../review/job-context.ts";
import { Stopped } from "../util/errors.ts";

/**
 * Whether an audit would only repeat the last review. The audit itself knows all that this depends on, so it is
 * tried, and called off as soon as it turns to a model. An App with no model, or another one, cannot tell.
 */
export async function isRepeat(session: PullSession): Promise<boolean> {
  const { jobContext, conversation, remote, subject } = session;
  const { agents, config } = jobContext;
  if (!agents || config.fresh) return false;
  const previous = await recall(conversation.pullState, remote, subject.head);
  const { isSameDiff } = await incrementSince(previous, await subject.changeAt(subject.head));
  if (!previous || !isSameDiff) return false;

  const trial = new AbortController();
  const signal = AbortSignal.any([jobContext.signal, trial.signal]);
  const run = (): Promise<never> => {
    trial.abort(new Stopped("This audit needs a model."));
    return Promise.reject(trial.signal.reason);
  };
  const unpaid = await createJobContext({ ...jobContext, signal, budget: undefined, log: () => {} }, config);
  try {
    const { loops } = await previewPull({ ...session, jobContext: { ...unpaid, agents: { ...agents, run } } });
    return !trial.signal.aborted && loops[0]?.loop === previous.loop;
  } catch (error) {
    if (trial.signal.aborted) return false;
    throw error;
  }
}
