export const at = (values: readonly number[], index: number): number => values[index] ?? 0;
export const clamp = (value: number, min: number, max: number): number => Math.min(Math.max(value, min), max);

export const zeros = (size: number): number[] => new Array<number>(size).fill(0);

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function normalized(weights: readonly number[]): number[] {
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/** Shares from log weights. */
export function fromLogs(logs: readonly number[]): number[] {
  const peak = Math.max(...logs);
  return normalized(logs.map((log) => Math.exp(log - peak)));
}

/** For events. Adding 0 turns -0, which JSON would lose, into 0. */
export const rounded = (value: number, scale = 100): number => Math.round(value * scale) / scale + 0;

/** Remembers a result for as long as its arguments are the same objects. It only saves time. */
export function memoized<Key extends object, Second, Result>(
  compute: (key: Key, second: Second) => Result,
): (key: Key, second: Second) => Result {
  const known = new WeakMap<Key, { second: Second; result: Result }>();
  return (key, second) => {
    const last = known.get(key);
    if (last !== undefined && last.second === second) return last.result;
    const result = compute(key, second);
    known.set(key, { second, result });
    return result;
  };
}

/** Remembers only the latest result, for one that is too large to keep for every session. */
export function memoizedLatest<First, Second, Result>(
  compute: (first: First, second: Second) => Result,
): (first: First, second: Second) => Result {
  let last: { first: First; second: Second; result: Result } | undefined;
  return (first, second) => {
    if (last === undefined || last.first !== first || last.second !== second)
      last = { first, second, result: compute(first, second) };
    return last.result;
  };
}

export function maxBy<Item>(items: readonly Item[], score: (item: Item) => number): Item | undefined {
  let best: Item | undefined;
  let bestScore = -Infinity;
  for (const item of items) {
    const itemScore = score(item);
    if (best === undefined || itemScore > bestScore) [best, bestScore] = [item, itemScore];
  }
  return best;
}
