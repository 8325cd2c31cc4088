import type { TrialPage, TrialRecord } from '#libs/contracts';
import { get } from './api.ts';
import { type Loaded, useLoad } from './use-load.ts';

export interface Trials {
  readonly trials: readonly TrialRecord[];
  /** Where the last page began, and how many trials came before it. Only that page can still grow. */
  readonly cursor: number | undefined;
  readonly settled: number;
}

async function loadOn(runId: string, last: Trials = { trials: [], cursor: undefined, settled: 0 }): Promise<Trials> {
  const trials = last.trials.slice(0, last.settled);
  for (let { cursor } = last; ; ) {
    const settled = trials.length;
    const page = await get<TrialPage>(`runs/${encodeURIComponent(runId)}/trials`, { cursor });
    trials.push(...page.trials);
    if (page.next === null) return { trials, cursor, settled };
    cursor = page.next;
  }
}

/** Every trial of a run, oldest first. */
export function useTrials(runId: string, revision: unknown): Loaded<Trials> {
  return useLoad<Trials>(runId, (last) => loadOn(runId, last), revision);
}
