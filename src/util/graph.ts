/** For each node, those that must come before it. */
export type Needs<Node> = (node: Node) => readonly Node[];

/** Each node after what it needs, and otherwise as given. A cycle ends with its first node again. */
export function inOrder<Node>(nodes: readonly Node[], needs: Needs<Node>): { order: Node[] } | { cycle: Node[] } {
  const order = new Set<Node>();
  const visit = (node: Node, path: Node[]): Node[] | undefined => {
    if (order.has(node)) return undefined;
    if (path.includes(node)) return [...path.slice(path.indexOf(node)), node];
    for (const need of needs(node)) {
      const cycle = visit(need, [...path, node]);
      if (cycle) return cycle;
    }
    order.add(node);
    return undefined;
  };
  for (const node of nodes) {
    const cycle = visit(node, []);
    if (cycle) return { cycle };
  }
  return { order: [...order].filter((node) => nodes.includes(node)) };
}

/** Everything that `start` leads to, directly or not. */
export function reachable<Node>(start: Node, next: Needs<Node>): Set<Node> {
  const found = new Set(next(start));
  for (const node of found) for (const other of next(node)) found.add(other);
  return found;
}

/** Starts each node's work once that of its needs has ended. `order` must come from `inOrder`. */
export async function afterNeeds<Node, Result>(
  order: readonly Node[],
  needs: Needs<Node>,
  work: (node: Node, before: [Node, Result][]) => Promise<Result>,
): Promise<Map<Node, Result>> {
  const started = new Map<Node, Promise<[Node, Result]>>();
  for (const node of order) {
    const before = Promise.all(needs(node).flatMap((need) => started.get(need) ?? []));
    started.set(
      node,
      before.then(async (results) => [node, await work(node, results)]),
    );
  }
  return new Map(await Promise.all(started.values()));
}
