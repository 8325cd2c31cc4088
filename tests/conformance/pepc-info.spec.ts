import { beforeEach, describe, expect, it } from 'vitest';
import { formatCpuList } from '#libs/contracts';
import { needShared } from '../support/requirements.ts';
import { expectedOf, RECORDINGS, recorded } from './pepc.fixture.ts';

beforeEach(needShared);

/** corefleet offers more than pepc does. What pepc has must be equal. */
const only = (actual, expected) => Object.fromEntries(Object.keys(expected).map((name) => [name, actual[name]]));

it.each(RECORDINGS)('answers as pepc does on %s', async (name) => {
  const { run } = recorded(name);
  const expected = expectedOf(name);
  expect((await run('topology.info')).topology).toEqual(expected.topology);
  for (const group of ['pstates', 'cstates', 'uncore', 'pmqos', 'aspm']) {
    const answer = await run(`${group}.info`);
    const values = { ...expected[group], ...expected[`${group}_sysfs`] };
    expect(only(answer[group], values)).toEqual(values);
    expect(only(answer.mechanisms[group], expected.mechanisms[group])).toEqual(expected.mechanisms[group]);
    if (group === 'cstates') expect(answer.cstate_table).toEqual(expected.cstate_table);
    expect(answer.gaps).toEqual([]);
  }
  expect((await run('uncore.info', { mechanisms: ['tpmi'] })).uncore).toEqual(expected.uncore_tpmi ?? {});
});

describe('targets', () => {
  const cpusOf = async (name, target) =>
    formatCpuList((await recorded(name).run('topology.info', { target })).topology.cpus.map(({ cpu }) => cpu));

  it.each([
    ['icx2s0', { packages: '1', cpus: '0' }, '0,36-71,108-143'],
    ['icx2s0', { cores: '1', packages: '1', cpus: '0' }, '0,37,109'],
    ['icx2s0', { nodes: 1, coreSiblings: 0 }, '36-71'],
    ['clxap1', { dies: '2' }, '48-71,144-167'],
    ['rpl0', { coreSiblings: '1' }, '1,3,5,7'],
    ['rpl0', { cpus: '1-3', coreSiblings: '0' }, '2'],
    ['rpl0', { modules: '4,5', moduleSiblings: [0, 3] }, '8,11-12,15'],
  ])('on %s, %j is CPUs %s', async (name, target, cpus) => {
    expect(await cpusOf(name, target)).toBe(cpus);
  });

  it.each([
    ['icx2s0', { cores: '1' }, 'Packages 0-1 each have a core 1'],
    ['rpl0', { cores: '1' }, 'no core 1. Choose from 0,4,8,12,16-23'],
    ['clxap1', { dies: '0', packages: '1' }, 'Package 1 has no die 0'],
    ['rpl0', { cpus: '16' }, 'no online CPU 16'],
  ])('on %s, %j is an error', async (name, target, message) => {
    await expect(cpusOf(name, target)).rejects.toThrow(message);
  });

  it('a package includes its I/O dies, and an I/O die alone has no CPU property', async () => {
    const { get } = recorded('srf2');
    expect(await get('uncore.min_freq', { target: { packages: 1 } })).toEqual([{ value: 8e8, dies: { 1: [0, 1, 2] } }]);
    expect(await get('uncore.min_freq', { target: { cpus: 0 } })).toEqual([{ value: 8e8, dies: { 0: [0] } }]);
    await expect(get('pstates.min_freq', { target: { packages: 0, dies: 1 } })).rejects.toThrow('selects no CPU');
  });
});

it('tries mechanisms in the order given, and refuses one that the property lacks', async () => {
  const { get } = recorded('rpl0');
  expect(await get('pstates.epp', { mechanisms: ['tpmi', 'msr', 'sysfs'] })).toEqual([{ value: '128', cpus: '0-15' }]);
  await expect(get('pstates.turbo', { mechanisms: ['msr'] })).rejects.toThrow('has no mechanism msr');
});

it("sums each idle state's usage over the CPUs chosen", async () => {
  const { run, files } = recorded('rpl0');
  const count = async (cpu) => Number(await files.readText(`/sys/devices/system/cpu/cpu${cpu}/cpuidle/state1/usage`));
  const { cstate_usage } = await run('cstates.info', { usage: true, target: { cpus: '2-3', cstates: ['c1_acpi'] } });
  expect(cstate_usage).toMatchObject([{ name: 'C1_ACPI', cpus: '2-3', usage: (await count(2)) + (await count(3)) }]);
});

it('decodes TPMI registers, and passes over instances that are absent', async () => {
  const { registers } = await recorded('srf2').run('tpmi.read', { packages: 1, registers: ['UFS_CONTROL'] });
  expect(registers.map(({ instance }) => instance)).toEqual([0, 3, 4]);
  expect(registers[0]).toMatchObject({
    addr: '0000:80:03.1',
    value: '0x788d03041601',
    fields: { MAX_RATIO: 22, MIN_RATIO: 8 },
  });
});
