import { readFileSync } from 'node:fs';
import { beforeEach, expect, it } from 'vitest';
import { readMachine } from '#libs/hardware';
import { MemoryHost } from '../../libs/hardware/host/memory-host.fixture.ts';
import { detectGeneration } from '../../libs/hardware/smu/generations.ts';
import { Chip, FULL, RAPHAEL, VERMEER } from '../../libs/hardware/smu/smu.fixture.ts';
import { needShared, shared } from '../support/requirements.ts';

const sample = (name: string) => readFileSync(shared('samples', 'hardware', name), 'utf8');
const rowsOf = (name: string) =>
  sample(name)
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(','));

/** Generation, the driver's codename, and the parts. */
const EXPECTED: [string | null, number | null, string[]][] = [
  ['Summit Ridge', 9, ['1700X']],
  ['Pinnacle Ridge', 10, ['2700X']],
  ['Colfax', 1, ['2950X']],
  ['Castle Peak', 6, ['3970X', '3955WX']],
  ['Matisse', 4, ['3600X', '3600XT', '3900X', '3950X']],
  ['Storm Peak', 25, ['7995WX', '7975WX', '7960X']],
  ['Vermeer', 12, ['5900X', '5950X', '5800X3D', '5600X3D']],
  ['Rembrandt', 11, ['6900HX']],
  ['Cezanne', 14, ['5800H']],
  ['Raphael', 20, ['7600X', '7900X', '7950X', '7900X3D', '7800X3D', '7950X3D']],
  ['EPYC 4004', 20, ['4124P']],
  ['Phoenix', 21, ['7940H']],
  ['Hawk Point', 24, ['8845HS', '8700G']],
  ['Shimada Peak', null, ['9985WX']],
  ['Strix Point', 22, ['370']],
  ['Krackan Point', 22, ['350']],
  ['Strix Halo', 26, ['395']],
  ['Granite Ridge', 23, ['9950X', '9700X', '9800X3D', '9950X3D']],
  [null, null, ['7402P', '9654', '9754', '9655', 'Z1']],
];

beforeEach(needShared);

it('places each of 41 real CPUs in its generation, and has no commands for Zen, Zen+ or EPYC servers', () => {
  const rows = rowsOf('cpuid-identities.csv');
  expect(rows).toHaveLength(41);
  for (const [brand, family, model] of rows) {
    const [name, codename] = EXPECTED.find(([, , parts]) => parts.some((part) => brand.split(' ').includes(part)));
    const found = detectGeneration({ vendor: 'AuthenticAMD', brand, family: Number(family), model: Number(model) });
    expect([found?.name ?? null, found?.codename ?? null], brand).toEqual([name, codename]);
    const silent = [null, 'Summit Ridge', 'Pinnacle Ridge', 'Colfax', 'Shimada Peak', 'Krackan Point'];
    expect(found?.commands === undefined, brand).toBe(silent.includes(name));
  }
});

it("reads a real 5900X's cpuinfo", async () => {
  const machine = await readMachine(new MemoryHost().put({ '/proc/cpuinfo': sample('cpuinfo-5900x.txt') }));
  expect(machine.cpu).toMatchObject({ family: 25, model: 33, stepping: 0, microcode: '0xa201016' });
  expect(machine.cpu.flags.has('avx2')).toBe(true);
  expect(machine.cores.map((core) => core.core)).toEqual([0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13]);
  expect(machine.cores[6].cpus).toEqual([6, 18]);
  expect(machine.apicIds.get(16)).toBe(6);
});

it("maps a real 5900X's cores to the slots that were reported for one", async () => {
  const live = [
    [0, 1, 4, 5, 6, 7],
    [0, 1, 2, 5, 6, 7],
  ];
  const chip = new Chip(live, VERMEER);
  chip.host.put({ '/proc/cpuinfo': sample('cpuinfo-5900x.txt') });
  expect((await chip.curve()).cores.map((core) => core.slot)).toEqual(live.flat());
});

it('finds the limits and their values in the head of a real Zen 4 PM table', async () => {
  const values = Object.fromEntries(rowsOf('pm-table-head-7945hx.csv').map(([index, , value]) => [index, +value]));
  const smu = await new Chip([FULL, FULL], RAPHAEL).withTable(0x540004, 0x8bc, values).open();
  expect(await smu.readPboLimits()).toEqual({ pptWatts: 65, tdcAmps: 80, edcAmps: null, temperatureCelsius: 100 });
  expect(await smu.readPmTable()).toMatchObject({
    calibrated: true,
    voltages: { coreVolts: 1.0404 },
    limits: {
      pptWatts: { value: 42.49, limit: 65 },
      tdcAmps: { value: 16.45, limit: 80 },
      edcAmps: { value: null, limit: null },
      temperatureCelsius: { value: 65.37, limit: 100 },
    },
  });
});
