import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { readMachine } from '#libs/hardware';
import { CPU, powerBench } from '../support/power-bench.ts';

const [RYZEN, XEON, CLIENT, GRACE] = ['5600X', 'xeon-tpmi', 'hybrid-client', 'grace-hopper'];
const POLICY = `${CPU}/cpufreq/policy1`;

const everywhere = [
  ['pstates.max_freq', '1.2GHz', 1.2e9, {}],
  ['pstates.min_freq', '1GHz', 1e9, {}],
  ['cstates.governor', 'teo', 'teo', {}],
  ['cstates.enabled', 'off', 'off', { cpus: '1' }],
  ['pmqos.latency_limit', '50us', 50e-6, {}],
  ['aspm.policy', 'powersave', 'powersave', {}],
  ['aspm.l1_aspm', 'off', 'off', { device: '0000:01:00.0' }],
  ['cpu-hotplug.online', 'off', 'off', { cpus: '2-3' }],
] as const;
const onX86 = [
  ['pstates.turbo', 'off', 'off', {}],
  ['pstates.governor', 'performance', 'performance', {}],
  ['pstates.epp', 'power', 'power', {}],
] as const;
const onIntel = [
  ['pstates.intel_pstate_mode', 'passive', 'passive', {}],
  ['pstates.epb', 'power', '15', {}],
  ['pstates.hwp_max_perf', 20, 20, {}],
  ['cstates.c1_demotion', 'off', 'off', {}],
  ['cstates.c1e_autopromote', 'off', 'off', {}],
  ['uncore.max_freq', '1.5GHz', 1.5e9, {}],
  ['power.rapl_short_term_limit', '20W', 20, { zones: ['package-0'] }],
  ['power.rapl_enabled', 'off', 'off', { zones: ['package-0'] }],
] as const;
const SETTINGS = {
  [RYZEN]: [...everywhere, ...onX86, ['pstates.amd_pstate_mode', 'guided', 'guided', {}]],
  [CLIENT]: [...everywhere, ...onX86, ...onIntel],
  [XEON]: [
    ...everywhere,
    ...onX86,
    ...onIntel,
    ['cstates.pkg_cstate_limit', 'PC2', 'PC2', { packages: '1' }],
    ['uncore.elc_low_threshold', 30, 30, {}],
    ['uncore.elc_mid_zone_min_freq', '1GHz', 1e9, { packages: '0', dies: '2' }],
  ],
  [GRACE]: [
    ...everywhere,
    ['pstates.governor', 'schedutil', 'schedutil', {}],
    ['power.socket_cap', 'min', 100, {}],
    ['power.meter_interval', '1s', 1, {}],
    ['power.gpu_limit', '0.5kW', 500, { gpus: ['0'] }],
    ['power.module_limit', 750, 750, {}],
  ],
};

describe.for(Object.keys(SETTINGS))('an emulated %s', (cpu) => {
  it.for(SETTINGS[cpu])('takes %s = %s, and loses it to an undo or a reboot', async ([id, given, shown, target]) => {
    const bench = powerBench(cpu);
    const read = async () => [...new Set(await bench.values(id, { target }))];
    const before = await read();
    expect(before).not.toContain(shown);
    const { undo } = await bench.set([id, given, { target }]);
    expect(await read()).toEqual([shown]);
    await bench.run('settings.set', { settings: undo });
    expect(await read()).toEqual(before);
    await bench.set([id, given, { target }]);
    await bench.machine.reboot();
    expect(await read()).toEqual(before);
  });
});

describe('the layout', () => {
  it('of the Xeon has compute dies that only an MSR tells apart, and an I/O die', async () => {
    const { topology } = await powerBench(XEON).run('topology.info');
    expect(topology.dies.filter((die) => die.package === 1)).toMatchObject([
      { die: 0, type: 'Compute', cpus: '4-5,12-13', sysfs: 'uncore03', tpmi: { addr: '0000:80:03.1', instance: 0 } },
      { die: 1, type: 'Compute', cpus: '6-7,14-15', sysfs: 'uncore04' },
      { die: 2, type: 'I/O', cpus: '', sysfs: 'uncore05' },
    ]);
  });

  it('of the client has two kinds of core, which each resolve base for themselves', async () => {
    const { run, set, readings } = powerBench(CLIENT);
    expect((await run('topology.info')).topology.hybrid).toEqual({ 'P-core': '0-3', 'E-core': '4-7' });
    await set(['pstates.max_freq', 'base']);
    expect(await readings('pstates.max_freq')).toEqual([
      { value: 1.9e9, cpus: '0-3' },
      { value: 1.4e9, cpus: '4-7' },
    ]);
  });

  it.for([RYZEN, XEON, GRACE])('of a %s loses an offline CPU everywhere', async (cpu) => {
    const { set, host, machine } = powerBench(cpu);
    await set(['cpu-hotplug.online', 'off', { target: { cpus: '1' } }]);
    const { cores, offlineCpus } = await readMachine(host);
    expect(offlineCpus).toEqual([1]);
    expect(cores.flatMap((core) => core.cpus)).not.toContain(1);
    expect(machine.readFile('/proc/stat')).not.toMatch(/^cpu1 /m);
    expect(() => machine.readFile(`${POLICY}/scaling_governor`)).toThrow('EBUSY');
  });
});

describe('the emulated kernel', () => {
  it('clamps a frequency, and refuses nonsense and read-only files', () => {
    const { machine } = powerBench(RYZEN);
    machine.writeFile(`${POLICY}/scaling_max_freq`, 1);
    expect(machine.readFile(`${CPU}/cpu1/cpufreq/scaling_max_freq`)).toBe('550000');
    expect(() => machine.writeFile(`${POLICY}/scaling_governor`, 'ondemand')).toThrow('EINVAL');
    expect(() => machine.writeFile(`${POLICY}/cpuinfo_max_freq`, 1)).toThrow('EACCES');
  });

  it('holds the maximum to the base frequency while turbo is off', async () => {
    const { set, values } = powerBench(XEON);
    await set(['pstates.turbo', 'off']);
    expect(await values('pstates.max_freq')).toEqual([2.4e9]);
    await expect(set(['pstates.max_freq', '3GHz'])).rejects.toThrow('from 800.00MHz to 2.40GHz');
    await set(['pstates.turbo', 'on']);
    expect(await values('pstates.max_freq')).toEqual([3.8e9]);
  });

  it('slows a core to its maximum', async () => {
    const { set, values } = powerBench(RYZEN);
    await set(['pstates.max_freq', '1GHz']);
    expect(await values('pstates.cur_freq')).toEqual([1e9]);
  });

  it('shows a write through one mechanism in the other', async () => {
    const { set, values } = powerBench(XEON);
    await set(['uncore.max_freq', '1.8GHz', { mechanisms: ['tpmi'] }], ['pstates.epp', 192, { mechanisms: ['msr'] }]);
    expect(await values('uncore.max_freq', { mechanisms: ['sysfs'] })).toEqual([1.8e9]);
    expect(await values('pstates.epp', { mechanisms: ['sysfs'] })).toEqual(['balance_power']);
    await set(['uncore.elc_high_threshold', 77, { mechanisms: ['sysfs'] }]);
    expect(await values('uncore.elc_high_threshold', { mechanisms: ['tpmi'] })).toEqual([77]);
  });

  it("gives a new governor's tunables", async () => {
    const { set, values } = powerBench(GRACE);
    await set(['pstates.governor', 'ondemand'], ['pstates.ondemand_up_threshold', 70]);
    expect(await values('pstates.ondemand_up_threshold')).toEqual([70]);
  });

  it('keeps its settings when the process that runs it restarts', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'corefleet-test-'));
    onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
    const options = { stateFile: join(folder, 'h.json') };
    const first = powerBench(XEON, {}, options);
    await first.set(
      ['uncore.max_freq', '1GHz'],
      ['pstates.epb', 0],
      ['cpu-hotplug.online', 'off', { target: { cpus: 9 } }],
    );
    await first.machine.stop();
    const { values, machine } = powerBench(XEON, {}, options);
    expect([await values('uncore.max_freq'), await values('pstates.epb')]).toEqual([[1e9], ['0']]);
    expect(machine.readFile(`${CPU}/offline`)).toBe('9');
  });
});

describe('a change', () => {
  it.for([
    [CLIENT, 'cstates.pkg_cstate_limit', 'PC2', 'the BIOS has locked it'],
    [RYZEN, 'uncore.max_freq', 'max', 'is not supported'],
    [GRACE, 'pstates.epp', 'power', 'is not supported'],
    [XEON, 'uncore.max_freq', '2.4GHz', 'from 800.00MHz to 2.20GHz'],
    [XEON, 'pstates.intel_pstate_mode', 'off', 'while HWP is on'],
  ])('on a %s refuses %s = %s, and writes nothing', async ([cpu, id, value, why]) => {
    const { set, values } = powerBench(cpu);
    await expect(set(['aspm.policy', 'powersave'], [id, value])).rejects.toThrow(why);
    expect(await values('aspm.policy')).toEqual(['default']);
  });

  it.for([
    ['refuses', { refuseWrites: ['uncore04/max_freq_khz'] }, /refused .*die 1 in package 1 \(EIO\).*as it was before/],
    ['ignores', { ignoreWrites: ['uncore04/max_freq_khz'] }, /but it reads 2.20GHz.*as it was before/],
  ] as const)('is undone in every group when the kernel %s a late write', async ([, faults, message]) => {
    const { run, set } = powerBench(XEON, { faults });
    const groups = ['pstates', 'cstates', 'uncore', 'pmqos', 'aspm', 'cpu-hotplug'];
    const everything = () => Promise.all(groups.map((group) => run(`${group}.info`)));
    await set(['pstates.epp', 'power'], ['pstates.max_freq', '3GHz']);
    const before = await everything();
    const change = set(
      ['cpu-hotplug.online', 'off', { target: { cpus: 15 } }],
      ['pstates.turbo', 'off'],
      ['pstates.governor', 'performance'],
      ['pstates.min_freq', '2GHz'],
      ['uncore.max_freq', '1GHz'],
      ['cstates.c1_demotion', 'off'],
    );
    await expect(change).rejects.toThrow(message);
    expect(await everything()).toEqual(before);
  });
});
