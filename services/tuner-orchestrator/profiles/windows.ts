import { Cron } from 'croner';
import { InputError, messageOf, type PolicyChange, type ServicePolicy } from '#libs/contracts';

/** When the maintenance window that is open at that time opened. Null outside a window, and with none set. */
export function windowOpenedAtMs({ window, windowSeconds, timezone }: ServicePolicy, atMs: number): number | null {
  if (window === null) return null;
  const opening = new Cron(window, { timezone }).nextRun(new Date(atMs - windowSeconds * 1000));
  return opening && opening.getTime() <= atMs ? opening.getTime() : null;
}

function checkTimezone(timeZone: string): void {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
  } catch {
    throw new InputError(`"${timeZone}" is not a time zone. Give one such as UTC or Europe/Berlin.`);
  }
}

function checkWindow(window: string, timezone: string): void {
  try {
    if (new Cron(window, { timezone }).nextRun() === null) throw new Error('it never comes');
  } catch (error) {
    const remedy = 'Give a cron pattern, such as "0 3 * * SUN" for Sundays at 03:00.';
    throw new InputError(`"${window}" is no maintenance window (${messageOf(error)}). ${remedy}`);
  }
}

export function changedPolicy(before: ServicePolicy, change: PolicyChange): ServicePolicy {
  const merged = { ...before, ...change };
  const policy = { ...merged, window: merged.window?.toLowerCase() === 'none' ? null : merged.window };
  checkTimezone(policy.timezone);
  if (policy.window !== null) checkWindow(policy.window, policy.timezone);
  return policy;
}
