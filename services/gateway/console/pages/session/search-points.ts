import { isFailure, offsetToCharge, QUALIFICATION_PURPOSE, type SessionView, type TrialRecord } from '#libs/contracts';

export type PointKind = 'pass' | 'failure' | 'crash' | 'no-evidence';

export interface SearchPoint {
  /** When the trial ended, on the chosen clock. */
  readonly seconds: number;
  readonly offset: number;
  readonly kind: PointKind;
  readonly number: number;
  readonly record: TrialRecord;
}

type Session = Pick<SessionView, 'options' | 'context' | 'cores' | 'byEarlierSearch'>;

/** Today's adaptive search holds a failure against all the cores that were loaded on the named one's die. */
function countsAgainst(core: number, { trial, outcome: { blamedCore } }: TrialRecord, session: Session): boolean {
  if (blamedCore === null || blamedCore === core) return true;
  if (session.options.strategy !== 'adaptive' || session.byEarlierSearch) return false;
  const ccdOf = (id: number): number | undefined => session.cores.find((one) => one.core === id)?.ccd;
  return trial.cores.includes(blamedCore) && ccdOf(blamedCore) === ccdOf(core);
}

function kindFor(core: number, record: TrialRecord, session: Session): PointKind {
  const { verdict } = record.outcome;
  if (verdict === 'pass') return 'pass';
  // A trial that another core cut short shows neither that this one holds nor that it does not.
  if (!isFailure(verdict) || !countsAgainst(core, record, session)) return 'no-evidence';
  return verdict === 'crash' ? 'crash' : 'failure';
}

export function involves({ trial, outcome, purpose }: TrialRecord, core: number): boolean {
  return purpose !== QUALIFICATION_PURPOSE && (trial.cores.includes(core) || outcome.blamedCore === core);
}

/** Where the tuner charges a late machine check that was `traced` to an earlier offset. */
function lateOffset(upTo: readonly TrialRecord[], core: number, traced: number, { options, context }: Session): number {
  const baseline = context?.baseline?.[core] ?? 0;
  const isLoaded = ({ trial }: TrialRecord): boolean => trial.cores.includes(core);
  if (options.strategy === 'classic') {
    const latest = upTo.findLast((record) => isLoaded(record) || record.purpose.startsWith('validation'));
    return offsetToCharge(traced, latest?.offsets?.[core] ?? null, Math.max(options.startOffset, baseline));
  }
  // The adaptive strategy suspects only the trial under way, once its load has begun.
  const underWay = upTo.slice(-1).find((record) => record.outcome.loadSeconds !== 0);
  return offsetToCharge(traced, underWay?.offsets?.[core] ?? null, baseline);
}

/** One core's search. Its `own` clock runs only during its trials; the `session` clock runs during all. */
export function searchPoints(
  trials: readonly TrialRecord[],
  core: number,
  clock: 'own' | 'session',
  session: Session,
): SearchPoint[] {
  let seconds = 0;
  return trials.flatMap((record, index) => {
    const isOwn = involves(record, core);
    if (isOwn || clock === 'session') seconds += record.hostSeconds;
    const { blamedCore, blamedOffset } = record.outcome;
    const isLate = blamedCore === core && blamedOffset !== null;
    const offset = isLate
      ? lateOffset(trials.slice(0, index + 1), core, blamedOffset, session)
      : record.offsets?.[core];
    if (!isOwn || offset === undefined) return [];
    return [{ seconds, offset, kind: kindFor(core, record, session), number: index + 1, record }];
  });
}
