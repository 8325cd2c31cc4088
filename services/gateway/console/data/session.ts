import type { SessionView } from '#libs/contracts';

/** Before this much is done, the pace so far says little about the rest. */
const ENOUGH_PROGRESS = 0.05;

export const isOpen = ({ status }: Pick<SessionView, 'status'>): boolean =>
  status === 'queued' || status === 'running' || status === 'paused';

/** On the host's clock, at the pace so far, and never past the session's budget. */
export function secondsLeft({ status, progress, hostSeconds, options }: SessionView): number | null {
  if (status !== 'running' || progress < ENOUGH_PROGRESS) return null;
  return Math.max(0, Math.min((hostSeconds * (1 - progress)) / progress, options.budgetSeconds - hostSeconds));
}
