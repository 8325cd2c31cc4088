/** What a host lacks is shown as this, never as zero. */
export const ABSENT = '–';

/** With a true minus, which is as wide as a plus. */
export function signed(value: number | null | undefined, digits = 0): string {
  if (value === null || value === undefined) return ABSENT;
  const size = Math.abs(value).toFixed(digits);
  return Number(size) === 0 ? size : `${value < 0 ? '−' : '+'}${size}`;
}

export function quantity(value: number | null | undefined, unit: string, digits = 0): string {
  if (value === null || value === undefined) return ABSENT;
  return `${value.toFixed(digits)}${unit === '%' || unit === '×' ? '' : ' '}${unit}`.trim();
}

export function duration(seconds: number | null): string {
  if (seconds === null) return ABSENT;
  if (Math.round(seconds) < 120) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 === 0 ? '' : ` ${minutes % 60} min`}`;
}

/** For an estimate, whose minutes mean nothing once it runs to hours. */
export function roughDuration(seconds: number): string {
  const step = seconds >= 2 * 3600 ? 3600 : seconds >= 1200 ? 600 : 60;
  return duration(Math.max(2 * 60, Math.round(seconds / step) * step));
}

/** Rounded down, so that nothing reads 100% before it is done. */
export const percent = (ratio: number): string => `${Math.floor(ratio * 100 + 1e-9)}%`;

export const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

const DATE_TIME = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short', hourCycle: 'h23' });

export const dateTime = (iso: string | null): string => (iso === null ? ABSENT : DATE_TIME.format(new Date(iso)));

/** `coarse_search` and `host-crash` as a sentence would begin with them. */
export function words(code: string): string {
  const text = code.replace(/[_-]/g, ' ');
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export const sentence = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export const shortCpu = (cpu: string | null): string =>
  cpu === null ? ABSENT : cpu.replace(/^AMD /, '').replace(/ \d+-Core Processor\s*$/, '');
