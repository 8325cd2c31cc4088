import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { needShared } from '../support/requirements.ts';
import { recorded } from './pepc.fixture.ts';

beforeEach(needShared);

const CPU = '/sys/devices/system/cpu';
const refuse = (code: string) => Promise.reject(Object.assign(new Error(code), { code }));

describe('a change', () => {
  it('resolves special values for each CPU', async () => {
    const { set, get } = recorded('rpl0');
    await set({ 'pstates.min_freq': 'base', 'pstates.max_freq': 'hfm' });
    const base = [
      { value: 1.9e9, cpus: '0-7' },
      { value: 1.4e9, cpus: '8-15' },
    ];
    expect([await get('pstates.min_freq'), await get('pstates.max_freq')]).toEqual([base, base]);
  });

  it.each([
    ['rpl0', 'uncore.max_freq', 'mdl', {}, 2.2e9],
    ['rpl0', 'pstates.epb', 'balance-power', {}, '8'],
    ['rpl0', 'pstates.epp', 'Power', { cpus: 3 }, 'power'],
    ['rpl0', 'pstates.hwp_max_perf', 30, {}, 30],
    ['rpl0', 'pstates.turbo', false, { cpus: 0 }, 'off'],
    ['rpl0', 'cstates.c1_demotion', 'off', { cores: 4 }, 'off'],
    ['rpl0', 'cstates.governor', 'teo', {}, 'teo'],
    ['rpl0', 'pmqos.latency_limit', '100', { cpus: 1 }, 1e-4],
    ['rpl0', 'pmqos.latency_limit', 'n/a', {}, 'n/a'],
    ['rpl0', 'aspm.policy', 'powersave', {}, 'powersave'],
    ['genoa0', 'pstates.min_freq', 'max', {}, 3.25e9],
    ['genoa0', 'pstates.boost', 'off', { cpus: 5 }, 'off'],
    ['genoa0', 'pstates.schedutil_rate_limit_us', '2ms', {}, 2e-3],
    ['srf2', 'cstates.pkg_cstate_limit', 'pc2', { packages: 1 }, 'PC2'],
    ['srf2', 'uncore.elc_mid_zone_min_freq', '1.5GHz', { packages: 1, dies: 2 }, 1.5e9],
    ['clxap1', 'cstates.cstate_prewake', 'off', { dies: 3 }, 'off'],
  ])('on %s, %s = %s reads back, and its undo restores everything', async (name, id, value, target, shown) => {
    const { set, get, run } = recorded(name);
    const before = await get(id);
    const { undo } = await set({ [id]: value }, target);
    expect(await get(id, { target })).toMatchObject([{ value: shown }]);
    await run('settings.set', { settings: undo });
    expect(await get(id)).toEqual(before);
  });

  it.each([
    ['rpl0', { 'pstates.max_freq': '4GHz' }, {}, /CPU 8: it must be from 400.00MHz to 3.40GHz/],
    ['rpl0', { 'pstates.turbo': 'off', 'pstates.governor': 'ondemand' }, {}, /Choose from performance, powersave/],
    ['rpl0', { 'pstates.min_freq': '2GHz', 'pstates.max_freq': '1GHz' }, {}, /above "Max. CPU frequency"/],
    ['rpl0', { 'pstates.governor': 'performance', 'pstates.epp': 'power' }, {}, /pins EPP/],
    ['rpl0', { 'pstates.intel_pstate_mode': 'off' }, {}, /while HWP is on/],
    ['rpl0', { 'cstates.pkg_cstate_limit': 'PC6' }, {}, /BIOS has locked it/],
    ['rpl0', { 'cstates.c1_demotion': 'off' }, { cpus: 0 }, /one setting for CPUs 0-1/],
    ['rpl0', { 'cstates.enabled': 'off' }, { cstates: ['C9'] }, /no idle state C9/],
    ['rpl0', { 'cstates.cstate_prewake': 'off' }, {}, /not supported/],
    ['rpl0', { 'uncore.max_freq': '2GHz' }, { cpus: 0 }, /whole die/],
    ['rpl0', { 'uncore.max_freq': '2050MHz' }, {}, /multiple of 100MHz/],
    ['rpl0', { 'cpu-hotplug.online': 'off' }, { cpus: '0-1' }, /cannot take this CPU offline/],
    ['rpl0', { 'pmqos.global_latency_limit': 10 }, {}, /through the agent/],
    ['genoa0', { 'pstates.max_freq': '2GHz' }, {}, /takes only 1.50GHz, 2.30GHz, 3.25GHz/],
    ['genoa0', { 'pstates.setspeed': 'min' }, {}, /only under the userspace governor/],
    ['genoa0', { 'pstates.schedutil_rate_limit_us': 5 }, { cpus: 0 }, /one setting for CPUs 0-127/],
    ['srf2', { 'uncore.elc_low_threshold': '96%' }, {}, /above "ELC high threshold", 95%/],
  ])('on %s, %j for %j is refused before any write', async (name, values, target, message) => {
    const { set, writes } = recorded(name);
    await expect(set(values, target)).rejects.toThrow(message);
    expect(writes).toEqual([]);
  });

  it('never lets a minimum and its maximum cross', async () => {
    const { set, faults, files } = recorded('rpl0');
    const directory = `${CPU}/intel_uncore_frequency/package_00_die_00`;
    const khz = async (end) => Number(await files.readText(`${directory}/${end}_freq_khz`));
    faults.onWrite = async (path, value) => {
      if (path.endsWith('min_freq_khz')) expect(Number(value)).toBeLessThanOrEqual(await khz('max'));
      else expect(Number(value)).toBeGreaterThanOrEqual(await khz('min'));
    };
    const ratio = fc.integer({ min: 4, max: 40 });
    const property = fc.asyncProperty(ratio, ratio, async (a, b) => {
      await set({ 'uncore.min_freq': Math.min(a, b) * 1e8, 'uncore.max_freq': Math.max(a, b) * 1e8 });
      expect([await khz('min'), await khz('max')]).toEqual([Math.min(a, b) * 1e5, Math.max(a, b) * 1e5]);
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it.each([
    ['refuses', () => refuse('EINVAL'), /refused .* CPU 9 \(EINVAL\).* All is as it was/],
    ['ignores', async () => 'ignore', /CPU 9, but it reads 3.40GHz.* All is as it was/],
  ])('is undone, side effects too, when the kernel %s a late write', async (_, fault, message) => {
    const { set, run, faults } = recorded('rpl0');
    await set({ 'pstates.epp': 'power' }, { cpus: '2-3' });
    const before = await run('pstates.info');
    faults.onWrite = async (path) => path.endsWith('policy9/scaling_max_freq') && fault();
    const values = { 'pstates.max_freq': '2GHz', 'pstates.governor': 'performance', 'pstates.turbo': 'off' };
    await expect(set(values)).rejects.toThrow(message);
    expect(await run('pstates.info')).toEqual(before);
  });

  it('says what it could not undo', async () => {
    const { set, faults, writes } = recorded('rpl0');
    faults.onWrite = async () => writes.length > 1 && refuse('EIO');
    await expect(set({ 'pstates.epb': 3 })).rejects.toMatchObject({
      code: 'undo_failed',
      message: expect.stringContaining('put back: "EPB" = 7 for CPU 0.'),
    });
  });

  it('compares in a dry run, and writes neither then nor what is in force', async () => {
    const { run, set, writes } = recorded('rpl0');
    const settings = [
      { property: 'pstates.max_freq', value: '3.4GHz' },
      { property: 'pstates.turbo', value: 'on' },
    ];
    const { changes } = await run('settings.set', { settings, dryRun: true });
    expect(changes).toMatchObject([
      { property: 'pstates.turbo', differs: false },
      {
        differs: true,
        previous: [
          { value: 4.6e9, cpus: '0-7' },
          { value: 3.4e9, cpus: '8-15' },
        ],
      },
    ]);
    expect((await set({ 'pstates.turbo': 'on' })).undo).toEqual([]);
    expect(writes).toEqual([]);
  });

  it('sets a mode, a governor that only that mode has, and its tunables, and undoes all three', async () => {
    const { set, get, run } = recorded('rpl0');
    const before = await run('pstates.info');
    const { undo } = await set({
      'pstates.conservative_down_threshold': 85,
      'pstates.conservative_up_threshold': '90%',
      'pstates.governor': 'conservative',
      'pstates.intel_pstate_mode': 'passive',
    });
    expect(await get('pstates.conservative_down_threshold')).toEqual([{ value: 85, cpus: '0-15' }]);
    await run('settings.set', { settings: undo });
    expect(await run('pstates.info')).toEqual(before);
  });

  it('sets a fixed speed along with the userspace governor', async () => {
    const { set, get } = recorded('genoa0');
    await set({ 'pstates.setspeed': '2.3GHz', 'pstates.governor': 'userspace' }, { cpus: 1 });
    expect(await get('pstates.setspeed')).toEqual([{ value: 2.3e9, cpus: '1' }]);
  });

  it('lets the later of two settings count', async () => {
    const { run, writes } = recorded('rpl0');
    const enabled = (value, name) => ({ property: 'cstates.enabled', value, target: { cpus: 0, cstates: [name] } });
    await run('settings.set', { settings: [enabled('off', 'all'), enabled('on', 'poll')] });
    expect(writes).toEqual([1, 2, 3].map((state) => `cpu0/cpuidle/state${state}/disable 1`));
  });

  it("marks a CPU's own HWP request as valid under package control", async () => {
    const { set, get, files } = recorded('rpl0');
    const request = Buffer.alloc(8);
    request.writeBigUInt64LE((1n << 42n) | 0x3b06n);
    await files.write('/dev/cpu/0/msr', request, 0x774);
    const viaMsr = { mechanisms: ['msr'], target: { cpus: 0 } };
    expect(await get('pstates.epp', viaMsr)).toMatchObject([{ value: '128' }]);
    await set({ 'pstates.epp': 7 }, {}, viaMsr);
    expect(Buffer.from(await files.readAt('/dev/cpu/0/msr', 0x774, 8)).readBigUInt64LE()).toBe(0x1000_0400_0700_3b06n);
  });

  it("lifts a package's uncore bound for one die, and keeps the others", async () => {
    const { set, get, files } = recorded('srf2');
    await files.write(`${CPU}/intel_uncore_frequency/package_00_die_00/max_freq_khz`, '1500000');
    await set({ 'uncore.max_freq': '2GHz' }, { packages: 0, dies: 1 });
    expect(await get('uncore.max_freq', { target: { packages: 0 } })).toEqual([
      { value: 1.5e9, dies: { 0: [0, 2] } },
      { value: 2e9, dies: { 0: [1] } },
    ]);
  });
});

describe('hotplug', () => {
  it('passes over CPU 0, keeps the numbers of dies, and is undone by CPU', async () => {
    const { set, run } = recorded('gnr0');
    const before = (await run('topology.info')).topology;
    const { undo } = await set({ 'cpu-hotplug.online': 'off' }, { packages: 0, dies: '0-1' });
    const { dies } = (await run('topology.info')).topology;
    expect(dies).toEqual([{ ...before.dies[0], cpus: '0' }, { ...before.dies[1], cpus: '' }, ...before.dies.slice(2)]);
    await run('settings.set', { settings: undo });
    expect((await run('topology.info')).topology).toEqual(before);
  });

  it('brings CPUs online before it sets them', async () => {
    const { set, get } = recorded('rpl0');
    await set({ 'cpu-hotplug.online': 'off' }, { coreSiblings: 1 });
    await set({ 'pstates.epb': 1, 'cpu-hotplug.online': 'on' }, { cpus: '1,3' });
    expect(await get('pstates.epb')).toContainEqual({ value: '1', cpus: '1,3' });
  });
});

describe('a TPMI write', () => {
  const control = { feature: 'ufs', register: 'UFS_CONTROL' };

  it('changes one word of each instance chosen', async () => {
    const { run, get, writes } = recorded('srf2');
    await run('tpmi.write', { ...control, bitfield: 'MAX_RATIO', value: '0x14', packages: 1, instances: 3 });
    expect(writes).toEqual(['/sys/kernel/debug/tpmi-0000:80:03.1/tpmi-id-02/mem_write 3,24,0x2041401']);
    expect(await get('uncore.max_freq', { mechanisms: ['tpmi'] })).toContainEqual({ value: 2e9, dies: { 1: [1] } });
  });

  it.each([
    [{ register: 'UFS_STATUS', value: '0' }, /read-only/],
    [{ bitfield: 'MAX_RATIO', value: '128' }, /holds 0 to 127/],
    [{ bitfield: 'MAX_RATIO', value: '7' }, /no less than the minimum/],
    [{ value: '0x788d03041605' }, /outside its fields/],
    [{ bitfield: 'constructor', value: '1' }, /no bit field/],
    [{ bitfield: 'MAX_RATIO', value: '20', instances: 1 }, /no instance 1/],
  ])('of %j is refused', async (input, message) => {
    const { run, writes } = recorded('srf2');
    await expect(run('tpmi.write', { ...control, ...input })).rejects.toThrow(message);
    expect(writes).toEqual([]);
  });

  it('is undone when a later instance does not take it', async () => {
    const { run, faults } = recorded('srf2');
    const before = await run('tpmi.read');
    faults.onWrite = async (path) => path.includes('80:03') && 'ignore';
    await expect(run('tpmi.write', { ...control, bitfield: 'MIN_RATIO', value: '9' })).rejects.toThrow(
      'All is as it was',
    );
    expect(await run('tpmi.read')).toEqual(before);
  });
});
