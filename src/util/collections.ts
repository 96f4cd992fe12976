export function append<Key, Value>(map: Map<Key, Value[]>, key: Key, value: Value): void {
  cached(map, key, () => []).push(value);
}

export function cached<Key, Value>(cache: Map<Key, Value>, key: Key, create: () => Value): Value {
  if (!cache.has(key)) cache.set(key, create());
  return cache.get(key) as Value;
}

/** Like `cached`, but beyond `limit` entries the one used least recently is dropped. */
export function cachedRecently<Key, Value>(
  cache: Map<Key, Value>,
  limit: number,
  key: Key,
  create: () => Value,
): Value {
  const value = cached(cache, key, create);
  cache.delete(key);
  cache.set(key, value);
  for (const old of cache.keys()) {
    if (cache.size <= limit) break;
    cache.delete(old);
  }
  return value;
}

/** A failure is not remembered, so that the next caller tries again. */
export function cachedUnlessFailed<Key, Value>(
  cache: Map<Key, Promise<Value>>,
  limit: number,
  key: Key,
  create: () => Promise<Value>,
): Promise<Value> {
  return cachedRecently(cache, limit, key, () =>
    create().catch((error: unknown) => {
      cache.delete(key);
      throw error;
    }),
  );
}

export function batches<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));
}

/** The items that `others` does not account for, counting repeats. */
export function surplus(items: readonly string[], others: readonly string[]): string[] {
  const left = new Map<string, number>();
  for (const other of others) left.set(other, (left.get(other) ?? 0) + 1);
  return items.filter((item) => {
    const count = left.get(item) ?? 0;
    left.set(item, count - 1);
    return count <= 0;
  });
}

/** How many of the ascending numbers are less than `limit`. */
export function countBelow(ascending: readonly number[], limit: number): number {
  let [low, high] = [0, ascending.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((ascending[middle] ?? 0) < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function unique<Item>(items: Iterable<Item>): Item[] {
  return [...new Set(items)];
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) append(groups, keyOf(item), item);
  return groups;
}
