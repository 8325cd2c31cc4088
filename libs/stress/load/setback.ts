import type { Cause, Verdict } from '#libs/contracts';

/** One reason why a trial is not a pass. */
export interface Setback {
  readonly verdict: Exclude<Verdict, 'pass'>;
  readonly cause: Cause | null;
  readonly detail: string;
  readonly blamedCore: number | null;
  /** For a late machine check: the earlier offset that it speaks of. */
  readonly blamedOffset?: number | null;
  /** When a failure showed, on the monotonic clock. Null where the moment is no evidence. */
  readonly atMs: number | null;
}

export function inconclusive(cause: Cause, detail: string): Setback {
  return { verdict: 'inconclusive', cause, detail, blamedCore: null, atMs: null };
}

export function setupError(cause: Cause, detail: string): Setback {
  return { ...inconclusive(cause, detail), verdict: 'setup-error' };
}

export const CANCELLED = inconclusive('cancelled', 'The trial was cancelled.');

const MAX_WARNINGS = 16;

/** What went unwatched or looked wrong. Each is kept once, and only the first few. */
export class Warnings {
  private readonly texts = new Set<string>();

  add(text: string): void {
    if (this.texts.size < MAX_WARNINGS) this.texts.add(text);
  }

  list(): string[] {
    return [...this.texts];
  }
}
