type Score<T> = (a: T, b: T) => number;

/**
 * Average-link clustering: groups join, the most alike first, while their pairs score 1 or more on average.
 * A pair that scores -Infinity never shares a group. Ties go to the earlier item.
 */
export function cluster<T>(items: readonly T[], score: Score<T>): T[][] {
  return connectedSets(items, score).flatMap((set) => joinByAverage(set, score));
}

/** No group can span two of these sets, which keeps the tables of scores small. */
function connectedSets<T>(items: readonly T[], score: Score<T>): T[][] {
  const sets: T[][] = [];
  let rest = items.toReversed();
  for (let seed = rest.pop(); seed !== undefined; seed = rest.pop()) {
    const set: T[] = [seed];
    for (const member of set) {
      const unlinked: T[] = [];
      for (const other of rest) (score(member, other) >= 1 ? set : unlinked).push(other);
      rest = unlinked;
    }
    sets.push(set);
  }
  return sets;
}

/** Follows chains of nearest neighbours, which takes quadratic time where repeated searching takes cubic. */
function joinByAverage<T>(items: readonly T[], score: Score<T>): T[][] {
  const rows = items.map((a, row) => Float32Array.from(items.slice(0, row).map((b) => score(a, b))));
  const between = (a: number, b: number): number => rows[Math.max(a, b)]?.[Math.min(a, b)] ?? -Infinity;
  const open = new Map(items.map((item, index) => [index, [item]]));
  const finished: T[][] = [];
  const chain: number[] = [];
  while (open.size > 0) {
    const tip = chain.pop() ?? open.keys().next().value ?? 0;
    const group = open.get(tip) ?? [];
    const previous = chain.at(-1);
    let nearest = previous ?? tip;
    let best = between(tip, nearest);
    for (const other of open.keys()) {
      if (between(tip, other) > best) [nearest, best] = [other, between(tip, other)];
    }
    if (best < 1) {
      finished.push(group);
      open.delete(tip);
    } else if (nearest === previous) {
      const partner = open.get(nearest) ?? [];
      chain.pop();
      open.delete(tip);
      for (const other of open.keys()) {
        const row = rows[Math.max(nearest, other)];
        if (!row || other === nearest) continue;
        const total = group.length * between(tip, other) + partner.length * between(nearest, other);
        row[Math.min(nearest, other)] = total / (group.length + partner.length);
      }
      open.set(nearest, [...partner, ...group]);
    } else {
      chain.push(tip, nearest);
    }
  }
  return finished;
}
