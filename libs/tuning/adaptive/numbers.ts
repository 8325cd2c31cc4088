export const clamp = (value: number, min: number, max: number): number => Math.min(Math.max(value, min), max);

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export const mean = (values: readonly number[]): number => sum(values) / values.length;

export function normalized(weights: readonly number[]): number[] {
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}

/** From `first` to `last`, both included. */
export function range(first: number, last: number, step = 1): number[] {
  return Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, index) => first + index * step);
}

/** For events. Adding 0 turns -0, which JSON would lose, into 0. */
export const rounded = (value: number, scale = 100): number => Math.round(value * scale) / scale + 0;
