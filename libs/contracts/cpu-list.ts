import { InputError } from './errors.ts';

const MAX_NUMBER = 8191;

/** Checks a list without spelling it out. */
export function parseCpuRanges(text: string): [first: number, last: number][] {
  return (text.trim() === '' ? [] : text.split(',')).map((part) => {
    const [, first, last = first] = /^(\d+)(?:\s*-\s*(\d+))?$/.exec(part.trim()) ?? [];
    if (first === undefined || Number(first) > Number(last) || Number(last) > MAX_NUMBER) {
      throw new InputError(`"${text.trim()}" is not a list such as 0-3,8, of numbers from 0 to ${MAX_NUMBER}.`);
    }
    return [Number(first), Number(last)];
  });
}

/** Reads the kernel's list form, such as `0-3,8`. The result is ascending and has no repeats. */
export function parseCpuList(text: string): number[] {
  const numbers: number[] = [];
  for (const [first, last] of parseCpuRanges(text).sort(([a], [b]) => a - b)) {
    for (let number = Math.max(first, (numbers.at(-1) ?? -1) + 1); number <= last; number++) numbers.push(number);
  }
  return numbers;
}

export function formatCpuList(numbers: Iterable<number>): string {
  const ranges: [first: number, last: number][] = [];
  for (const number of [...new Set(numbers)].sort((a, b) => a - b)) {
    const open = ranges.at(-1);
    if (open?.[1] === number - 1) open[1] = number;
    else ranges.push([number, number]);
  }
  return ranges.map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`)).join(',');
}
