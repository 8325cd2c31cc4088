import type { CorePhase, TuningOptions, Verdict } from '#libs/contracts';
import type { CoreSetup } from '../strategy.ts';

/** One core's way from its first offset to a confirmed one. */
export interface CoreSearch extends CoreSetup {
  readonly phase: CorePhase;
  /** The offset to test next, or the confirmed one. */
  readonly offset: number;
  /** Offsets that passed, with no failure at or above them since. */
  readonly passes: readonly number[];
  /** The shallowest offset that failed. */
  readonly failedAt: number | null;
  readonly confirmFailures: number;
  /** The search's trial count when this core was last loaded; 0 before that. */
  readonly lastTurn: number;
  /** The offset at which it was loaded then. */
  readonly lastOffset: number | null;
  readonly trials: number;
  readonly lastVerdict: Verdict | null;
}

export function startCore(setup: CoreSetup): CoreSearch {
  return {
    ...setup,
    phase: 'not_started',
    offset: setup.firstOffset,
    passes: [],
    failedAt: null,
    confirmFailures: 0,
    lastTurn: 0,
    lastOffset: null,
    trials: 0,
    lastVerdict: null,
  };
}

export function bestOffset(core: CoreSearch): number | null {
  return core.passes.length === 0 ? null : Math.min(...core.passes);
}

/** Its deepest pass that stands. With none, all that is known is that it fails below this. */
export function limitBound(core: CoreSearch): number | null {
  return bestOffset(core) ?? (core.failedAt === null ? null : core.failedAt + 1);
}

/** It failed with nothing left to back off. */
export function isExhausted(core: CoreSearch): boolean {
  return core.failedAt !== null && core.failedAt >= core.ceiling;
}

export function isFinished(core: CoreSearch): boolean {
  return core.phase === 'confirmed' || isExhausted(core);
}

/** The phase that a core is in during its next trial. */
export function trialPhase({ phase }: CoreSearch): 'coarse_search' | 'fine_search' | 'confirming' {
  if (phase === 'not_started' || phase === 'coarse_search') return 'coarse_search';
  return phase === 'fine_search' ? phase : 'confirming';
}

/** Never past the ceiling, and never deeper than it was. */
export function backedOff(core: CoreSetup, offset: number, steps: number): number {
  return Math.max(offset, Math.min(offset + steps, core.ceiling));
}

/** Picks the next offset between the deepest pass and the shallowest failure, or settles when none is left. */
function narrow(core: CoreSearch, { coarseStep, fineStep, maxOffset }: TuningOptions): CoreSearch {
  const best = bestOffset(core);
  if (best === null) {
    const retreat = backedOff(core, core.failedAt ?? core.offset, coarseStep);
    return { ...core, phase: 'coarse_search', offset: Math.max(core.offset, retreat) };
  }
  const isOpen = (offset: number): boolean =>
    offset < best && offset >= maxOffset && (core.failedAt === null || offset > core.failedAt);
  const coarse = Math.max(best - coarseStep, maxOffset);
  if (isOpen(coarse)) return { ...core, phase: 'coarse_search', offset: coarse };
  if (isOpen(best - fineStep)) return { ...core, phase: 'fine_search', offset: best - fineStep };
  return { ...core, phase: 'settled', offset: best };
}

export function recordPass(core: CoreSearch, options: TuningOptions): CoreSearch {
  const passed = { ...core, passes: [...core.passes, core.offset] };
  return trialPhase(core) === 'confirming' ? { ...passed, phase: 'confirmed' } : narrow(passed, options);
}

export function noteFailure(core: CoreSearch, offset: number): CoreSearch {
  return {
    ...core,
    passes: core.passes.filter((passed) => passed > offset),
    failedAt: Math.max(offset, core.failedAt ?? offset),
  };
}

export function recordFailure(
  before: CoreSearch,
  { offset, mayRetry }: { offset: number; mayRetry: boolean },
  options: TuningOptions,
): CoreSearch {
  const core = noteFailure(before, offset);
  if (isExhausted(core)) return { ...core, phase: 'failed_confirm', offset: core.ceiling };
  if (trialPhase(core) !== 'confirming') return narrow(core, options);
  if (offset < core.offset) return core;
  const confirmFailures = core.confirmFailures + 1;
  if (mayRetry && confirmFailures < options.maxConfirmRetries) return { ...core, phase: 'confirming', confirmFailures };
  return { ...core, phase: 'failed_confirm', offset: backedOff(core, offset, options.fineStep), confirmFailures: 0 };
}
