/** Null if none is known. */
export function highest(readings: readonly (number | null)[]): number | null {
  const known = readings.filter((reading) => reading !== null);
  return known.length === 0 ? null : Math.max(...known);
}

export function rounded(value: number | null, decimals: number): number | null {
  return value === null || !Number.isFinite(value) ? null : Math.round(value * 10 ** decimals) / 10 ** decimals;
}
