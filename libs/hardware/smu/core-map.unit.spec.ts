import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { upTo } from '../machine/machine.fixture.ts';
import { Chip, FULL, GRANITE_RIDGE, RAPHAEL, VERMEER } from './smu.fixture.ts';

const SIX = [0, 1, 4, 5, 6, 7];
const OTHER_SIX = [0, 1, 2, 5, 6, 7];
const [CCD_FUSE, CORE_FUSE] = VERMEER.fuses;

const slotsOf = async (chip: Chip) => (await chip.curve()).cores.map((core) => core.slot);
const voltages = (first: number, slots: number[]) => Object.fromEntries(slots.map((slot) => [first + slot, 1.1]));

describe('the core map', () => {
  it('sends each offset to its own physical slot, whichever slots are dead', async () => {
    const live = fc.array(fc.subarray(FULL, { minLength: 1 }), { minLength: 1, maxLength: 2 });
    const generation = fc.constantFrom(VERMEER, RAPHAEL, GRANITE_RIDGE);
    const property = fc.asyncProperty(live, generation, fc.constantFrom(1, 2), async (live, generation, threads) => {
      const chip = new Chip(live, generation, { threads });
      const curve = await chip.curve();
      const offsets = Object.fromEntries(curve.cores.map(({ core }, index) => [core, -1 - index]));
      await curve.write(offsets);
      expect(Object.values(chip.offsets)).toEqual(live.flat().map((_, index) => -1 - index));
      expect(await curve.read()).toEqual(offsets);
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it('follows APIC order, not the order of CPU numbers', async () => {
    expect(await slotsOf(new Chip([SIX], VERMEER, { l3s: [{ cores: [5, 4, 3, 2, 1, 0] }] }))).toEqual(SIX);
  });

  it('holds when only sibling threads are offline', async () => {
    expect(await slotsOf(new Chip([SIX], VERMEER, { offline: [0, ...upTo(5, 7)] }))).toEqual(SIX);
  });

  it("reads a real 7800X3D's fuse as CCD 0 alone", async () => {
    const chip = new Chip([FULL], RAPHAEL);
    chip.registers.set(RAPHAEL.fuses[0], 0x024e965f);
    expect(await slotsOf(chip)).toEqual(FULL);
  });

  it('needs no fuse on two full CCDs', async () => {
    const chip = new Chip([FULL, FULL]);
    chip.registers.clear();
    expect(await slotsOf(chip)).toEqual([...FULL, ...FULL]);
  });

  it('accepts a PM table that agrees, and ignores one that is blank or whose arrays are in doubt', async () => {
    expect(await slotsOf(new Chip([SIX]).withTable(0x380905, 0x5d0, voltages(180, SIX)))).toEqual(SIX);
    expect(await slotsOf(new Chip([SIX]).withTable(0x380905, 0x5d0, {}))).toEqual(SIX);
    const raphael = new Chip([SIX, SIX], RAPHAEL).withTable(0x540004, 0x8bc, voltages(309, FULL));
    expect(await slotsOf(raphael)).toEqual([...SIX, ...SIX]);
  });
});

describe('safety rule 6: without a proven core map, per-core CO is refused', () => {
  const withRegister = (chip: Chip, address: number, value?: number) => {
    if (value === undefined) chip.registers.delete(address);
    else chip.registers.set(address, value);
    return chip;
  };
  const seenAs = (live: number[][], ...counts: number[]) =>
    new Chip(live, VERMEER, { l3s: counts.map((count, ccd) => ({ cores: upTo(count, 8 * ccd) })) });
  const withoutApicIds = (chip: Chip) => {
    chip.host.put({ '/proc/cpuinfo': `${chip.host.entries.get('/proc/cpuinfo')}`.replaceAll('apicid', 'other') });
    return chip;
  };

  it.each([
    ['an offline core', new Chip([FULL], VERMEER, { offline: [2, 10] }), /8 cores on CCD 0, and Linux 7.*\(2,10\)/],
    ['an offline CCD', new Chip([FULL, FULL], VERMEER, { threads: 1, offline: FULL }), /2 of 2 CCDs.*\(0-7\)/],
    ['cores off in the BIOS', seenAs([FULL, FULL], 6, 6), /8 cores on CCD 0, and Linux 6.*BIOS/],
    ['a CCD off in the BIOS', seenAs([FULL, FULL], 8), /2 of 2 CCDs, and Linux 1.*BIOS/],
    ['more CCDs than the fuses show', seenAs([FULL], 8, 8), /1 of 2 CCDs, and Linux 2/],
    ['more CCDs than a desktop CPU has', seenAs([FULL, FULL], 4, 4, 4), /more CCDs/],
    ['eight cores that live on CCD 1', new Chip([[], FULL]), /CCD 1 alone/],
    ['six cores that live on CCD 1', new Chip([[], SIX]), /CCD 1 alone/],
    ['no APIC ids', withoutApicIds(new Chip([SIX])), /no APIC id/],
    ['an unreadable CCD fuse', withRegister(new Chip([FULL]), CCD_FUSE), /CCD fuse cannot be read/],
    ['a core fuse of all ones', withRegister(new Chip([SIX]), CORE_FUSE, 0xffffffff), /fuse of CCD 0 cannot/],
    [
      "a failed read that leaves CCD 0's fuse in place of CCD 1's",
      withRegister(new Chip([SIX, OTHER_SIX]), CORE_FUSE + 2 ** 25),
      /fuse of CCD 1 cannot/,
    ],
    [
      'a PM table with other dead slots',
      new Chip([SIX]).withTable(0x380905, 0x5d0, voltages(180, OTHER_SIX)),
      /slots 0-1,4-7, but the PM table shows 0-2,5-7/,
    ],
    [
      'a PM table without the second CCD',
      new Chip([SIX, SIX]).withTable(0x380905, 0x5d0, voltages(180, SIX)),
      /CCD 1 .* shows none/,
    ],
  ])('with %s', async (_, chip, words) => {
    const { curve, gaps } = await chip.open();
    expect(curve).toBeNull();
    expect(gaps[0].feature).toBe('curve-optimizer');
    expect(`${gaps[0].reason} ${gaps[0].remedy}`).toMatch(words);
    expect(chip.sent).toEqual([]);
    expect(chip.host.locked.size).toBe(0);
  });
});
