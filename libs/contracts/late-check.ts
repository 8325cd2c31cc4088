/**
 * The agent traces a late machine check to the deepest offset that the core has lately had. It may as well stem from
 * the `latest`, and the shallower is the safe guess. At the `ceiling`, where nothing is left to back off, that guess
 * would only make a sound core look broken.
 */
export function offsetToCharge(traced: number, latest: number | null, ceiling: number): number {
  return latest === null || latest >= ceiling ? traced : Math.max(traced, latest);
}
