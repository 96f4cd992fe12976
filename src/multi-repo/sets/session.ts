import type { Conversation } from "../../pull-request/conversation.ts";
import { type PullOptions, type PullSession, withPull } from "../../pull-request/session.ts";
import type { Runtime } from "../../review/job-context.ts";
import { providersIn } from "../../review/related-repositories.ts";
import { Workspace } from "../workspace/workspace.ts";
import { Fetcher } from "./fetcher.ts";
import { findSet } from "./find.ts";
import { relatedRepositoriesOf } from "./related-repositories.ts";
import type { PullSet } from "./set.ts";

/** A pull request that knows its siblings. */
export interface SetSession extends PullSession {
  /** As it was when first asked for. */
  findSet(): Promise<PullSet>;
  fetcher: Fetcher;
}

/** Like `withPull`, and hands the job its related repositories, which are looked for only when it asks. */
export function withPullInSet<T>(
  runtime: Runtime,
  conversation: Conversation,
  options: PullOptions,
  work: (session: SetSession) => Promise<T>,
): Promise<T> {
  return withPull(runtime, conversation, options, (session) => {
    const { subject, workspace } = session;
    const { ref } = conversation;
    const reader = options.reader ?? conversation.github;
    const fetcher = new Fetcher(reader, subject.repository);
    const home = { head: subject.head, tree: subject.organisation, localContext: options.workspace?.context };
    let set: Promise<PullSet> | undefined;
    const findOwnSet = (): Promise<PullSet> => {
      set ??= findSet(reader, ref, workspace && new Workspace(workspace, ref.owner));
      return set;
    };
    const relatedRepositories = async () => relatedRepositoriesOf(await findOwnSet(), fetcher, home);
    const providers = async () => providersIn(await relatedRepositories());
    return work({ ...session, subject: { ...subject, relatedRepositories, providers }, findSet: findOwnSet, fetcher });
  });
}
