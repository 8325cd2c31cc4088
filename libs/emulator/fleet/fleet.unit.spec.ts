import { describe, expect, it } from 'vitest';
import { InputError } from '#libs/contracts';
import { specOf } from '../emulator.fixture.ts';
import { coresOf, DEMO_FLEET_PATH, offsetRangeOf, parseFleet, readFleetFile } from '../index.ts';

describe('a fleet', () => {
  it('numbers the hosts of a count, and takes a CPU name in any letter case', () => {
    const { hosts } = parseFleet({ hosts: [{ name: 'r1-n', count: 3, cpu: '7950x3d' }] });
    expect(hosts.map(({ name }) => name)).toEqual(['r1-n01', 'r1-n02', 'r1-n03']);
    expect(hosts[0].model.name).toBe('7950X3D');
    expect(hosts[0].silicon).not.toEqual(hosts[1].silicon);
  });

  it('gives a host the same chip whoever else is listed, and another for another seed', () => {
    const { hosts } = parseFleet({ seed: 1, hosts: ['other', 'h'].map((name) => ({ name, cpu: '7950X' })) });
    expect(hosts[1]).toEqual(specOf({}, 1));
    expect(hosts[1].silicon).not.toEqual(specOf({}, 2).silicon);
  });

  it('keeps the part of a chip that is given, and draws the rest', () => {
    const cores = [{ heavy: -4 }, ...Array(15).fill({})];
    const { silicon } = specOf({ silicon: { growth: 1.4, cores } });
    expect(silicon).toMatchObject({ growth: 1.4, firstFailureSeconds: 300 });
    expect(Math.max(...Object.values(silicon.cores[0]))).toBe(-4);
    expect(silicon.dieLimits[0]).toBeGreaterThanOrEqual(-10);
    expect(silicon.cores.slice(1)).toEqual(specOf().silicon.cores.slice(1));
  });

  it('takes the most specific freeze share', () => {
    const own = [{}, { freezeShare: 0.2 }, { freezeShare: 0.2, silicon: { freezeShare: 0 } }];
    const fleet = parseFleet({
      freezeShare: 0.1,
      hosts: own.map((rest, n) => ({ name: `h${n}`, cpu: '7700X', ...rest })),
    });
    expect(fleet.hosts.map(({ silicon }) => silicon.freezeShare)).toEqual([0.1, 0.2, 0]);
  });

  it.for([
    [{ cpu: '7951X' }, /hosts\[0\].cpu must be one of .*7950X.*\(got "7951X"\)/],
    [{ silicon: { dieLimits: [-20] } }, /dieLimits must have one entry a die: 2 for a 7950X, not 1/],
    [{ silicon: { cores: [] } }, /cores must have one entry a core: 16 for a 7950X, not 0/],
    [{ cpu: '5900X', baseline: { 6: -5 } }, /baseline.6 is not a core of a 5900X/],
    [{ cpu: '5900X', baseline: -31 }, /baseline must be from -30 to 30 on a 5900X/],
    [{ count: 0 }, /count must be a whole number from 1 to 10000/],
    [{ name: '../h' }, /name must be 1 to 128 letters/],
    [{ tools: ['prime95'] }, /tools\[0\] must be one of mprime/],
  ] as const)('refuses a host with %j', ([entry, message]) => {
    expect(() => specOf(entry)).toThrow(message);
    expect(() => specOf(entry)).toThrow(InputError);
  });

  it('refuses a name that a count also gives, no hosts, and a later version', () => {
    const hosts = [{ name: 'n', count: 2, cpu: '7700X' }];
    expect(() => parseFleet({ hosts: [...hosts, { name: 'N02', cpu: '7700X' }] })).toThrow(/hosts\[0\] also gives N02/);
    expect(() => parseFleet({ hosts: [] })).toThrow(/at least one host/);
    expect(() => parseFleet({ version: 2, hosts })).toThrow(/version must be 1/);
  });

  it('has a demo of eight mixed hosts in two racks', async () => {
    const { hosts } = await readFleetFile(DEMO_FLEET_PATH);
    expect(hosts).toHaveLength(8);
    expect(new Set(hosts.map(({ labels }) => labels.rack)).size).toBe(2);
    expect(new Set(hosts.map(({ model }) => model.generation)).size).toBe(3);
  });
});

it('a harvested CPU has packed core ids and gaps in its slots', () => {
  const { model } = specOf({ cpu: '5900X' });
  expect(coresOf(model).map(({ core }) => core)).toEqual([0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13]);
  expect(coresOf(model).map(({ slot }) => slot)).toEqual([0, 1, 4, 5, 6, 7, 0, 1, 2, 5, 6, 7]);
  expect(coresOf(model)[6]).toMatchObject({ ccd: 1, cpus: [6, 18] });
  expect(offsetRangeOf(model)).toEqual({ min: -30, max: 30 });
});
