import { isFailure, type TrialRecord } from '#libs/contracts';

export type PointKind = 'pass' | 'failure' | 'crash' | 'no-evidence';

export interface SearchPoint {
  /** When the trial ended, on the chosen clock. */
  readonly seconds: number;
  readonly offset: number;
  readonly kind: PointKind;
  readonly number: number;
  readonly record: TrialRecord;
}

function kindFor(core: number, { verdict, blamedCore }: TrialRecord['outcome']): PointKind {
  if (verdict === 'pass') return 'pass';
  // A trial that another core cut short shows neither that this one holds nor that it does not.
  if (!isFailure(verdict) || (blamedCore !== null && blamedCore !== core)) return 'no-evidence';
  return verdict === 'crash' ? 'crash' : 'failure';
}

export function involves({ trial, outcome }: TrialRecord, core: number): boolean {
  return trial.cores.includes(core) || outcome.blamedCore === core;
}

/** One core's search. Its `own` clock runs only during its trials; the `session` clock runs during all. */
export function searchPoints(trials: readonly TrialRecord[], core: number, clock: 'own' | 'session'): SearchPoint[] {
  let seconds = 0;
  return trials.flatMap((record, index) => {
    const isOwn = involves(record, core);
    if (isOwn || clock === 'session') seconds += record.hostSeconds;
    const { blamedCore, blamedOffset } = record.outcome;
    // A late machine check speaks of an earlier trial's offset.
    const offset = (blamedCore === core ? blamedOffset : null) ?? record.offsets?.[core];
    if (!isOwn || offset === undefined) return [];
    return [{ seconds, offset, kind: kindFor(core, record.outcome), number: index + 1, record }];
  });
}
