import type { CoreExplanation, CoreSummary, Offsets } from '#libs/contracts';
import { explainSession, limitBounds, type SessionState } from '#libs/tuning';
import type { CoreTally, Tally } from './tally.ts';

/** What a session's search was about. */
export interface Search {
  /** The deepest offset that it may try. */
  readonly floor: number;
  readonly findings: readonly Pick<CoreExplanation, 'core' | 'limit' | 'heldBy'>[];
  readonly byEarlierSearch: boolean;
  /** The tuner's own account, by core, where it estimates no limits. */
  readonly bounds?: ReadonlyMap<number, number | null> | null;
}

/** Null for a session that has no search. */
export function searchOf(state: SessionState): Search | null {
  const { options, inventory, revalidates } = state;
  if (revalidates !== null || !inventory?.offsetRange) return null;
  const floor = Math.max(options.maxOffset, inventory.offsetRange.min);
  const { cores: findings, byEarlierSearch } = explainSession(state);
  return { floor, findings, byEarlierSearch, bounds: limitBounds(state) };
}

/**
 * A pass speaks for every shallower offset, and a failure against every deeper one. The tuner also takes back passes
 * on suspicion, as after a late machine check, so its own `bound` holds as well.
 */
function deepestHeld(
  { passedAt, failedAt }: Pick<CoreTally, 'passedAt' | 'failedAt'>,
  bound?: number | null,
): number | null {
  return passedAt === null ? null : Math.max(passedAt, (failedAt ?? -Infinity) + 1, bound ?? -Infinity);
}

/** A strategy that estimates limits need not try the offsets next to them, so its trials alone would mislead. */
export function limitOf(
  core: number,
  tally: Pick<CoreTally, 'passedAt' | 'failedAt'>,
  { floor, findings, byEarlierSearch, bounds }: Search,
): Pick<CoreSummary, 'limit' | 'atFloor'> {
  const found = findings.find((finding) => finding.core === core);
  const limit = found?.limit?.estimate ?? deepestHeld(tally, bounds?.get(core));
  if (limit === null) return { limit, atFloor: false };
  if (limit <= floor || (byEarlierSearch && found?.heldBy === 'range')) return { limit: floor, atFloor: true };
  // A die stops when its first core reaches the floor, or time runs out. Its other cores have then met no limit either.
  return { limit, atFloor: Boolean(found?.limit) && (found?.heldBy === 'range' || found?.heldBy === null) };
}

export function summariseCores(tally: Tally, offsets: Offsets | null, search: Search | null): CoreSummary[] {
  return Object.entries(tally.cores).map(([id, own]) => {
    const { trials, failures, lastVerdict } = own;
    const limit = search ? limitOf(Number(id), own, search) : { limit: null, atFloor: false };
    return { core: Number(id), offset: offsets?.[id] ?? null, ...limit, trials, failures, lastVerdict };
  });
}
