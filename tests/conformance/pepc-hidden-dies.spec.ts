import { beforeEach, describe, expect, it } from 'vitest';
import { needShared } from '../support/requirements.ts';
import { recorded } from './pepc.fixture.ts';

beforeEach(needShared);

const UNCORE = { 'uncore.max_freq': '2GHz' };

/** As when the msr module is not loaded. Paths that hold one of `alsoGone` are absent too. */
function withoutMsrs(name: string, ...alsoGone: string[]) {
  const machine = recorded(name);
  for (const method of ['readAt', 'readText', 'list']) {
    const read = machine.files[method].bind(machine.files);
    machine.files[method] = (path, ...rest) =>
      read(['/dev/cpu/', ...alsoGone].some((part) => path.includes(part)) ? '/gone' : path, ...rest);
  }
  return machine;
}

const diesIn = ({ changes }) => changes.map(({ dies }) => dies);

describe('a Xeon 6 with three compute dies in each package', () => {
  it('takes an uncore write by CPUs on every die that has them', async () => {
    expect(diesIn(await recorded('gnr0').set(UNCORE, { cpus: '0-127,256-383' }))).toEqual([{ 0: [0, 1, 2] }]);
  });

  it.each([
    [UNCORE, { cpus: 'all' }],
    [UNCORE, { cpus: '0-127,256-383' }],
    [UNCORE, { cpus: '0-42,256-298' }],
    [UNCORE, { nodes: 0 }],
    [UNCORE, { packages: 0, cores: 'all' }],
    [UNCORE, { packages: 0, dies: 0, cpus: 100 }],
    [{ 'pstates.max_freq': '2GHz' }, { packages: 0, dies: 0 }],
    [{ 'pstates.max_freq': '2GHz' }, { packages: 0, dies: 1, cpus: 0 }],
    [{ 'cstates.enabled': 'off' }, { packages: 0, dies: 0 }],
    [{ 'cpu-hotplug.online': 'off' }, { packages: 1, dies: 0 }],
  ])('refuses %j for %j without the MSR that says which die a CPU is on', async (values, target) => {
    const { set, writes } = withoutMsrs('gnr0');
    await expect(set(values, target)).rejects.toThrow(/which die each CPU of package \d is on.*modprobe msr/);
    expect(writes).toEqual([]);
  });

  it.each([
    [{}, { 0: [0, 1, 2, 3, 4], 1: [0, 1, 2, 3, 4] }],
    [{ packages: 1 }, { 1: [0, 1, 2, 3, 4] }],
    [{ packages: 0, dies: '0,2' }, { 0: [0, 2] }],
  ])('needs no MSR for an uncore write to %j', async (target, dies) => {
    expect(diesIn(await withoutMsrs('gnr0').set(UNCORE, target))).toEqual([dies]);
  });

  it('refuses as well where nothing says which of its dies have cores', async () => {
    const { set } = withoutMsrs('gnr0', '/sys/kernel/debug', 'agent_types');
    await expect(set(UNCORE, { cpus: 'all' })).rejects.toThrow('modprobe msr');
  });
});

it('a Xeon 6 with one compute die in each package needs no MSR to find it', async () => {
  expect(diesIn(await withoutMsrs('srf2').set(UNCORE, { cpus: 'all' }))).toEqual([{ 0: [0], 1: [0] }]);
});
