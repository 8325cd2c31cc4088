import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { OPERATIONS, POWER_PROPERTIES, parseInput } from '#libs/contracts';
import { createLinuxHost, openRecording } from '#libs/hardware';
import { folderOf, inlineFiles } from '../hardware/host/recording/recording.fixture.ts';
import { HeldLatency } from './held-latency.ts';
import { POWER_HANDLERS } from './operations.ts';
import { sourceOf } from './sources/sources.ts';
import { CPU, UNCORE_DIRECTORY } from './support.ts';

const CPUS = [0, 1, 2, 3];

const run = (access, operation: string, input: object = {}) =>
  POWER_HANDLERS[operation](access, parseInput(OPERATIONS[operation].input, input));

const under = (directory: string, files: object) =>
  Object.fromEntries(Object.entries(files).map(([name, value]) => [`${directory}/${name}`, value]));

const eachCpu = (files: (cpu: number) => object) => Object.assign({}, ...CPUS.map(files));

/** Four cores in one package. `msrs` holds one value for all CPUs, or one for each. */
function machine({ vendor = 'GenuineIntel', family = 6, model = 0x8f, sysfs = {}, msrs = {}, plain = {} }) {
  const block = (cpu) =>
    `processor\t: ${cpu}\nvendor_id\t: ${vendor}\ncpu family\t: ${family}\nmodel\t\t: ${model}\nphysical id\t: 0\ncore id\t\t: ${cpu}\n\n`;
  const lines = Object.entries(msrs).map(
    ([address, value]) => `${address}:${CPUS.map((cpu) => `${cpu}|${(value[cpu] ?? value).toString(16)}`).join(' ')}\n`,
  );
  const folder = folderOf({
    'proc/cpuinfo': CPUS.map(block).join(''),
    'sys/inlinefiles.txt': inlineFiles({ [`${CPU}/online`]: '0-3', ...sysfs }),
    'msr/msr.txt': lines.join(''),
    ...plain,
  });
  return { host: openRecording(folder) };
}

const valuesOf = (readings) =>
  Object.fromEntries(Object.entries(readings).map(([name, [first]]) => [name, first.value]));

it('has a writer for every mechanism of every writable property', () => {
  const writable = POWER_PROPERTIES.filter((property) => property.writable);
  const lacking = writable.filter((property) => property.mechanisms.some((via) => !sourceOf(property, via).write));
  expect(lacking).toEqual([]);
});

describe('Intel models', () => {
  it.each([
    ['Haswell', 6, 0x3c, 5, 'PC7S', false],
    ['Haswell Xeon', 6, 0x3f, 2, 'PC3', true],
    ['Broadwell-D, with a code past its deepest state', 6, 0x56, 7, 'PC6', false],
    ['Denverton', 6, 0x5f, 0, 'unlimited', false],
    ['Ice Lake Xeon, with a code between two states', 6, 0x6a, 3, 'PC6', true],
    ['Emerald Rapids', 6, 0xcf, 3, 'PC6R', true],
    ['Lunar Lake', 6, 0xbd, 8, 'PC10', false],
    ['Clearwater Forest', 6, 0xdd, 0xf, 'unlimited', false],
    ['Diamond Rapids', 19, 1, 2, 'PC6', true],
    ['Snow Ridge, which has no table', 6, 0x86, 2, undefined, false],
  ])('%s', async (_, family, model, code, limit, hasPrewake) => {
    const { cstates } = await run(machine({ family, model, msrs: { e2: code, '1fc': 0 } }), 'cstates.info');
    expect(valuesOf(cstates).pkg_cstate_limit).toBe(limit);
    expect(valuesOf(cstates).cstate_prewake).toBe(hasPrewake ? 'on' : undefined);
  });

  it.each([
    [0x37, { bus_clock: 83.3e6, fixed_base_freq: 1666e6 }],
    [0x3c, { bus_clock: 100e6, fixed_base_freq: 2000e6 }],
    [0xbd, { bus_clock: 100e6 }],
  ])('model %i has the clocks %j', async (model, clocks) => {
    const { pstates } = await run(machine({ model, msrs: { cd: 0, ce: 20 << 8 } }), 'pstates.info');
    expect(valuesOf(pstates)).toEqual(clocks);
  });

  it('says how to get at the MSRs where they cannot be read', async () => {
    expect((await run(machine({}), 'cstates.info')).gaps).toMatchObject([
      { remedy: expect.stringContaining('modprobe msr') },
    ]);
  });
});

describe('topology', () => {
  it('takes small cores without an L3 cache for low-power ones', async () => {
    const sysfs = {
      '/sys/devices/cpu_core/cpus': 0,
      '/sys/devices/cpu_atom/cpus': '1-3',
      ...eachCpu((cpu) => (cpu < 2 ? { [`${CPU}/cpu${cpu}/cache/index3/id`]: 0 } : {})),
    };
    const { topology } = await run(machine({ sysfs }), 'topology.info');
    expect(topology.hybrid).toEqual({ 'P-core': '0', 'E-core': '1', 'LPE-core': '2-3' });
  });

  it('finds I/O dies in sysfs where debugfs is closed', async () => {
    const domain = (name, agents) => under(`${UNCORE_DIRECTORY}/${name}`, { package_id: 0, agent_types: agents });
    const sysfs = { ...domain('uncore00', 'core'), ...domain('uncore01', 'core'), ...domain('uncore02', 'io') };
    const { topology } = await run(
      machine({ model: 0xdd, sysfs, msrs: { 54: [0, 8, 0x800, 0x808] } }),
      'topology.info',
    );
    expect(topology.dies).toEqual([
      { package: 0, die: 0, type: 'Compute', cpus: '0-1', sysfs: 'uncore00' },
      { package: 0, die: 1, type: 'Compute', cpus: '2-3', sysfs: 'uncore01' },
      { package: 0, die: 2, type: 'I/O', cpus: '', sysfs: 'uncore02' },
    ]);
  });

  it('reads the ids of an Arm host from sysfs', async () => {
    const sysfs = eachCpu((cpu) =>
      under(`${CPU}/cpu${cpu}/topology`, { core_id: cpu % 2, physical_package_id: cpu < 2 ? 36 : 8442 }),
    );
    const plain = { 'proc/cpuinfo': CPUS.map((cpu) => `processor\t: ${cpu}\nCPU implementer\t: 0x41\n\n`).join('') };
    const { topology } = await run(machine({ sysfs, plain }), 'topology.info');
    expect(topology.cpus[3]).toEqual({ cpu: 3, core: 1, package: 8442, node: 0 });
  });
});

it('reads each cluster of a TPMI instance, and refuses a write that the firmware blocks', async () => {
  const device = 'sys/kernel/debug/tpmi-0000:00:02.1';
  const plain = {
    [`${device}/pfs_dump`]: 'tpmi PFS\ntpmi_id locked disabled write_blocked\n0x02 Y N Y\n',
    [`${device}/tpmi-id-02/mem_dump`]:
      'TPMI Instance:0 offset:0x0\n[00000000] 00000302 00000000 00000402 00000000 00800000 00000000 00041600 00000000\n' +
      '[00000020] 04000000 00000000 00041900 00000000\n',
  };
  const access = machine({ family: 19, model: 1, plain });
  expect((await run(access, 'uncore.info')).uncore.max_freq).toEqual([
    { value: 2.2e9, dies: { 0: [0] } },
    { value: 2.5e9, dies: { 0: [1] } },
  ]);
  const settings = [{ property: 'uncore.max_freq', value: '2GHz' }];
  await expect(run(access, 'settings.set', { settings })).rejects.toThrow('firmware blocks writes');
});

describe('amd-pstate, with two CPUs to a policy', () => {
  const policy = (first: number) =>
    under(`${CPU}/cpufreq/policy${first}`, {
      related_cpus: `${first} ${first + 1}`,
      scaling_driver: 'amd-pstate-epp',
      scaling_governor: 'powersave',
      scaling_available_governors: 'performance powersave',
      energy_performance_preference: 'power',
      energy_performance_available_preferences: 'performance power',
      cpuinfo_min_freq: 400000,
      cpuinfo_max_freq: 4121000,
      scaling_min_freq: 400000,
      scaling_max_freq: 3000000,
    });
  const sysfs = { ...policy(0), ...policy(2), [`${CPU}/amd_pstate/status`]: 'active', [`${CPU}/cpufreq/boost`]: 1 };
  const turin = () => machine({ vendor: 'AuthenticAMD', family: 26, model: 2, sysfs });
  const set = (access, property, value, cpus = 'all') =>
    run(access, 'settings.set', { settings: [{ property, value, target: { cpus } }] });

  it('works without MSRs', async () => {
    const access = turin();
    await set(access, 'pstates.max_freq', 'max', '2-3');
    const { pstates, gaps } = await run(access, 'pstates.info');
    expect(valuesOf(pstates)).toMatchObject({ turbo: 'on', epp: 'power', amd_pstate_mode: 'active' });
    expect({ gaps, max: pstates.max_freq }).toEqual({
      gaps: [],
      max: [
        { value: 3e9, cpus: '0-1' },
        { value: 4.121e9, cpus: '2-3' },
      ],
    });
  });

  it('refuses half of a policy, and a number for EPP', async () => {
    await expect(set(turin(), 'pstates.governor', 'performance', '3')).rejects.toThrow('one setting for CPUs 2-3');
    await expect(set(turin(), 'pstates.epp', 128)).rejects.toThrow('Choose from performance, power');
  });
});

describe('under a root folder', () => {
  const LINK = 'sys/bus/pci/devices/0000:00:02.0/link/l1_aspm';
  const rootOf = () =>
    folderOf({ 'proc/cpuinfo': 'processor\t: 0\n', 'dev/cpu_dma_latency': new Uint8Array(4), [LINK]: '1\n' });

  it("sets one device's link, and takes nothing but a PCI address for it", async () => {
    const root = rootOf();
    const set = async (device) =>
      run({ host: createLinuxHost({ root }) }, 'settings.set', {
        settings: [{ property: 'aspm.l1_aspm', value: 'disable', target: { device } }],
      });
    await set('0000:00:02.0');
    expect(readFileSync(join(root, LINK), 'utf8')).toBe('0\n');
    await expect(set('../0000:00:02.0')).rejects.toThrow('must be a PCI address');
  });

  it('holds the global latency limit as four bytes, and takes it up again only in the same boot', async () => {
    const root = rootOf();
    const host = createLinuxHost({ root });
    const holder = (bootId) => new HeldLatency(host, join(root, 'state'), bootId);
    const [first, restarted, rebooted] = [holder('a'), holder('a'), holder('b')];
    const settings = [{ property: 'pmqos.global_latency_limit', value: '100us' }];
    const { undo } = await run({ host, latencyHolder: first }, 'settings.set', { settings });
    expect([...readFileSync(join(root, 'dev/cpu_dma_latency'))]).toEqual([100, 0, 0, 0]);
    await first.close();
    await Promise.all([restarted.resume(), rebooted.resume()]);
    expect([restarted.heldMicroseconds, rebooted.heldMicroseconds]).toEqual([100, null]);
    await run({ host, latencyHolder: restarted }, 'settings.set', { settings: undo });
    expect(restarted.heldMicroseconds).toBeNull();
  });
});
