import { reachable } from "../../util/graph.ts";

interface Step<Node> {
  needs(node: Node): readonly Node[];
  isMerged(node: Node): boolean;
  /** Resolves only once it has really merged. */
  merge(node: Node): Promise<void>;
  /** Resolves once what depends on a merged node may follow it. */
  release(node: Node): Promise<void>;
}

export type Progress<Node> =
  | { state: "merged" }
  | { state: "failed"; error: unknown }
  /** It has merged, and what should have followed has not. */
  | { state: "unreleased"; error: unknown }
  | { state: "skipped"; because: Node };

/** Merges one at a time. A failure stops what depends on it, and nothing else. */
export async function mergeInOrder<Node>(order: readonly Node[], step: Step<Node>): Promise<Map<Node, Progress<Node>>> {
  const progress = new Map<Node, Progress<Node>>();
  for (const node of order) {
    const because = [...reachable(node, step.needs)].find((need) => progress.get(need)?.state !== "merged");
    let hasMerged = step.isMerged(node);
    if (because !== undefined && !hasMerged) {
      progress.set(node, { state: "skipped", because });
      continue;
    }
    try {
      if (!hasMerged) await step.merge(node);
      hasMerged = true;
      if (order.some((other) => !step.isMerged(other) && step.needs(other).includes(node))) await step.release(node);
      progress.set(node, { state: "merged" });
    } catch (error) {
      progress.set(node, { state: hasMerged ? "unreleased" : "failed", error });
    }
  }
  return progress;
}
