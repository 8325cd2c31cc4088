import type { CoreExplanation, CoreSummary, Offsets } from '#libs/contracts';
import { explainSession, type SessionState } from '#libs/tuning';
import type { CoreTally, Tally } from './tally.ts';

/** What a session's search was about. */
export interface Search {
  /** The deepest offset that it may try. */
  readonly floor: number;
  readonly findings: readonly Pick<CoreExplanation, 'core' | 'limit' | 'heldBy'>[];
}

/** Null for a session that has no search. */
export function searchOf(state: SessionState): Search | null {
  const { options, inventory, revalidates } = state;
  if (revalidates !== null || !inventory?.offsetRange) return null;
  return { floor: Math.max(options.maxOffset, inventory.offsetRange.min), findings: explainSession(state).cores };
}

/** A pass speaks for every shallower offset, and a failure against every deeper one. */
function deepestHeld({ passedAt, failedAt }: Pick<CoreTally, 'passedAt' | 'failedAt'>): number | null {
  return passedAt === null ? null : Math.max(passedAt, (failedAt ?? -Infinity) + 1);
}

/** A strategy that estimates limits need not try the offsets next to them, so its trials alone would mislead. */
export function limitOf(
  core: number,
  tally: Pick<CoreTally, 'passedAt' | 'failedAt'>,
  { floor, findings }: Search,
): Pick<CoreSummary, 'limit' | 'atFloor'> {
  const found = findings.find((finding) => finding.core === core);
  const limit = found?.limit?.estimate ?? deepestHeld(tally);
  if (limit === null) return { limit, atFloor: false };
  return limit <= floor || found?.heldBy === 'range' ? { limit: floor, atFloor: true } : { limit, atFloor: false };
}

export function summariseCores(tally: Tally, offsets: Offsets | null, search: Search | null): CoreSummary[] {
  return Object.entries(tally.cores).map(([id, own]) => {
    const { trials, failures, lastVerdict } = own;
    const limit = search ? limitOf(Number(id), own, search) : { limit: null, atFloor: false };
    return { core: Number(id), offset: offsets?.[id] ?? null, ...limit, trials, failures, lastVerdict };
  });
}
