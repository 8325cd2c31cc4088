import { Cron } from 'croner';
import type { Schedule } from '#libs/contracts';

/** With no function to call, croner starts no timer. */
const cronOf = (pattern: string, timezone: string): Cron => new Cron(pattern, { timezone, mode: '5-part' });

/** `22:00` is that time every day. Anything else is a cron pattern already. */
export function toCronPattern(text: string): string {
  const [, hour, minute] = /^(\d{1,2}):(\d\d)$/.exec(text.trim()) ?? [];
  return hour === undefined ? text.trim().replace(/\s+/g, ' ') : `${Number(minute)} ${Number(hour)} * * *`;
}

/** Five fields that some day matches. Croner would also take a single date. */
export function isCronPattern(pattern: string): boolean {
  try {
    return !pattern.includes(':') && cronOf(pattern, 'UTC').nextRun('2000-01-01T00:00:00Z') !== null;
  } catch {
    return false;
  }
}

export function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}

/** From the time alone, so that an agent that was down when a schedule opened still follows it. */
export function isOpen({ from, until, timezone }: Omit<Schedule, 'name' | 'settings'>, isoTime: string): boolean {
  const latestMs = (pattern: string): number => cronOf(pattern, timezone).previousRuns(1, isoTime)[0]?.getTime() ?? -1;
  return latestMs(from) > latestMs(until);
}
