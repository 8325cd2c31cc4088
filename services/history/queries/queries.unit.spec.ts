import { describe, expect, it } from 'vitest';
import { RunFilter } from '#libs/contracts';
import { coresOf, parseFleet } from '#libs/emulator';
import { biosSheetOf } from './bios-sheet.ts';
import { pageOf } from './paging.ts';

it('a page of large rows ends before it outgrows a message, and goes on from there', () => {
  const rows = Array.from({ length: 500 }, (_, index) => ({ position: index + 1, detail: 'é'.repeat(2000) }));
  const { items, next } = pageOf(rows, 500, (row) => row);
  expect(Buffer.byteLength(JSON.stringify(items))).toBeLessThan(2 ** 20);
  expect(next).toBe(items.at(-1).position);
});

describe('a time in a filter', () => {
  it.each([
    ['2026-03-01', '2026-03-01T00:00:00.000Z'],
    ['2026-03-01 14:30', '2026-03-01T14:30:00.000Z'],
    ['2026-03-01T14:30:00+02:00', '2026-03-01T12:30:00.000Z'],
  ])('%s is %s', (since, expected) => expect(RunFilter.parse({ since }).since).toBe(expected));

  it.each(['2026-02-30', '03/01/2026', '3', '', '0000-01-01'])('"%s" is refused', (since) => {
    expect(() => RunFilter.parse({ since })).toThrow('must be a date or time');
  });
});

describe('a BIOS sheet', () => {
  const cores = coresOf(parseFleet({ hosts: [{ name: 'a', cpu: '5900X' }] }).hosts[0].model);
  const context = { cpu: '5900X', bios: '1.0' };
  const offsets = Object.fromEntries(cores.map(({ core }, index) => [core, 1 - index]));
  const profile = { host: 'a', cores, offsets, context, evidence: { validated: true } };

  it("numbers cores with no gaps, where Linux's ids have some, and gives sign and magnitude", () => {
    const { rows, warnings } = biosSheetOf(profile, context);
    expect(rows.map(({ biosCore }) => biosCore)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
    expect(rows[6]).toEqual({ biosCore: 6, sign: 'Negative', magnitude: 5, core: cores[6].core, ccd: 1 });
    expect(rows[6].core).toBeGreaterThan(7);
    expect(rows.slice(0, 2)).toMatchObject([
      { sign: 'Positive', magnitude: 1 },
      { sign: 'Positive', magnitude: 0 },
    ]);
    expect(warnings).toEqual([]);
  });

  it('warns after a BIOS update, and is refused for another CPU', () => {
    expect(biosSheetOf(profile, { ...context, bios: '2.0' }).warnings).toEqual([
      expect.stringContaining('found: BIOS.'),
    ]);
    expect(() => biosSheetOf(profile, { ...context, cpu: '5950X' })).toThrow('no longer has');
  });
});
