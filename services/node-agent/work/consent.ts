import type { Journal, JournalState } from './journal.ts';

export function mayUseOffsets({ consent }: JournalState, brand: string): boolean {
  return consent.runId !== null || consent.provedOn === brand;
}

/**
 * Gives a run consent, or ends that of another which never finished. True if that changed anything.
 * Consent lasts while the baseline is owed, since the way back needs the same commands.
 */
export async function followConsent(journal: Journal, runId: string, isGiven: boolean): Promise<boolean> {
  const { consent, restoreOwed } = journal.state;
  if (consent.runId === runId || (!isGiven && (consent.runId === null || restoreOwed))) return false;
  await journal.update(() => ({ consent: { ...consent, runId: isGiven ? runId : null } }));
  return true;
}
