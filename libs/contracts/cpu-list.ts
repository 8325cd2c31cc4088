import { InputError } from './errors.ts';

const MAX_NUMBER = 8191;

/** Reads the kernel's list form, such as `0-3,8`. The result is ascending and has no repeats. */
export function parseCpuList(text: string): number[] {
  const numbers = new Set<number>();
  for (const part of text.trim() === '' ? [] : text.split(',')) {
    const [, first, last = first] = /^\s*(\d+)\s*(?:-\s*(\d+)\s*)?$/.exec(part) ?? [];
    if (first === undefined || Number(first) > Number(last) || Number(last) > MAX_NUMBER) {
      throw new InputError(`"${text.trim()}" is not a list such as 0-3,8, of numbers from 0 to ${MAX_NUMBER}.`);
    }
    for (let number = Number(first); number <= Number(last); number++) numbers.add(number);
  }
  return [...numbers].sort((a, b) => a - b);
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
