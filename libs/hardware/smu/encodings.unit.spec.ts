import fc from 'fast-check';
import { expect, it } from 'vitest';
import { GENERATIONS } from './generations.ts';
import { encodeFrequency } from './overclock.ts';
import { decodeFastestCore, decodeVersion } from './queries.ts';
import { Chip, FULL, RAPHAEL, VERMEER } from './smu.fixture.ts';
import { vidOf, voltsOf } from './vid.ts';

it.each([
  ['svi2', 1.25, 48],
  ['svi2', 1.0, 88],
  ['svi2', 1.45, 16],
  ['svi3', 1.145, 180],
  ['svi3', 0.685, 88],
] as const)('on %s, %f V is VID %i', (scale, volts, vid) => {
  expect([vidOf(scale, volts), voltsOf(scale, vid)]).toEqual([vid, volts]);
});

it('a voltage is rounded down to its step, on either scale', () => {
  const rule = fc.property(
    fc.constantFrom('svi2', 'svi3'),
    fc.integer({ min: 7000, max: 14_500 }),
    (scale, tenthsOfMv) => {
      const shortfall = tenthsOfMv / 1e4 - voltsOf(scale, vidOf(scale, tenthsOfMv / 1e4));
      return shortfall >= 0 && shortfall < 0.00625;
    },
  );
  fc.assert(rule, { seed: 1, numRuns: 1000 });
});

it('encodes a per-core frequency, and decodes the queries', () => {
  expect(encodeFrequency({ ccd: 1, slot: 7 }, 5250)).toBe(0x10701482);
  expect([0x00384600, 0x04621a00, 0].map(decodeVersion)).toEqual(['56.70.0', '4.98.26.0', null]);
  expect(decodeFastestCore(0x010102)).toEqual({ ccd: 1, slot: 6 });
});

it.each(GENERATIONS)(
  '$name gives no id two meanings, and reads nothing beyond its tables',
  ({ commands = {}, tables = [] }) => {
    const ids = Object.values(commands).map(({ mailbox, id }) => `${mailbox.file} ${id}`);
    expect(new Set(ids).size).toBe(ids.length);
    for (const { values, limits, arrays, slots, sizeBytes } of tables) {
      const ends = Object.values(arrays).map((first) => first + slots - 1);
      expect(4 * Math.max(...Object.values(values), ...Object.values(limits).flat(), ...ends)).toBeLessThan(sizeBytes);
    }
  },
);

it('a garbled PM table gives no exception, and no value that is not a number', async () => {
  const rule = fc.asyncProperty(fc.array(fc.float(), { minLength: 372, maxLength: 372 }), async (floats) => {
    const smu = await new Chip([FULL], VERMEER).withTable(0x380905, 0x5d0, floats).open();
    const reading = await smu.readPmTable();
    expect(reading.calibrated).toBe(true);
    expect(JSON.parse(JSON.stringify(reading))).toEqual(reading);
  });
  await fc.assert(rule, { seed: 1, numRuns: 20 });
});

it('a table that only one tool describes is uncalibrated until the owner opts in', async () => {
  const chip = new Chip([FULL], RAPHAEL).withTable(0x540208, 0x8d0, { 71: 2000 });
  expect(await (await chip.open()).readPmTable()).toMatchObject({
    calibrated: false,
    clocks: { fclkMhz: null },
    gap: { remedy: expect.stringContaining('pm-table to limits.unconfirmed') },
  });
  const smu = await chip.open({ unconfirmed: ['pm-table'], overclocking: false });
  expect(await smu.readPmTable()).toMatchObject({ calibrated: true, clocks: { fclkMhz: 2000 } });
});

it("without root, a harvested part's per-core values are still placed by the table's live slots", async () => {
  const live = [0, 1, 4, 5, 6, 7];
  const volts = Object.fromEntries(live.map((slot) => [180 + slot, 1 + slot / 100]));
  const chip = new Chip([live], VERMEER).withTable(0x380905, 0x5d0, volts);
  chip.host.put({ '/sys/kernel/ryzen_smu_drv/smn': '' });
  const { cores } = await (await chip.open()).readPmTable();
  expect(cores.map(({ core, volts }) => [core, volts])).toEqual(live.map((slot, core) => [core, 1 + slot / 100]));
});
