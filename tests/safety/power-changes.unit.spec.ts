import { describe, expect, it } from 'vitest';
import { OPERATIONS, parseInput } from '#libs/contracts';
import { POWER_HANDLERS } from '#libs/power';
import { heldPolicy } from '../../libs/tuning/policy/policy.fixture.ts';
import { powerBench } from '../support/power-bench.ts';
import { agentOn, CPU, cpufreq, GOVERNOR, MAX } from './power-agent.fixture.ts';

const GROUPS = ['pstates', 'cstates', 'uncore', 'pmqos', 'cpu-hotplug'];
const UNCORE = `${CPU}/intel_uncore_frequency`;
const MOST_WRITES = 200;

const everything = (agent) => Promise.all(GROUPS.map(agent.info));
const settingsOf = (...rows) => ({ settings: rows.map(([property, value, target]) => ({ property, value, target })) });

/** Kills at the first write, then at the second, and so on. Gives the number of deaths. */
async function killAtEachWrite(agent, work: () => Promise<unknown>, restart = () => agent.open()) {
  const before = await everything(agent);
  for (let writes = 0; writes < MOST_WRITES; writes++) {
    if (!(await agent.killAfter(writes, work))) return writes;
    await restart();
    expect(await everything(agent), `killed after ${writes} writes`).toEqual(before);
  }
  throw new Error('The work never ended.');
}

describe('a change whose process is killed', () => {
  const MIXED = settingsOf(
    ['cpu-hotplug.online', 'off', { cpus: 7 }],
    ['pstates.turbo', 'off'],
    ['pstates.governor', 'performance', { cpus: '0-1' }],
    ['pmqos.global_latency_limit', '20us'],
    ['pstates.min_freq', '1GHz', { cpus: 0 }],
    ['cstates.c1_demotion', 'off', { cpus: '0-1' }],
  );

  it('is undone at the next start, whichever write it had come to', async () => {
    const agent = await agentOn('hybrid-client');
    expect(await killAtEachWrite(agent, () => agent.change('settings.set', MIXED))).toBeGreaterThan(5);
  });

  it('is undone by a local command that comes first, with the latency limit that only an agent holds', async () => {
    const agent = await agentOn('hybrid-client');
    const restart = () => agent.open('local').then(() => agent.open());
    expect(await killAtEachWrite(agent, () => agent.change('settings.set', MIXED), restart)).toBeGreaterThan(5);
  });

  it('is undone although the next start is killed too', async () => {
    const agent = await agentOn('hybrid-client');
    const before = await everything(agent);
    await agent.killAfter(6, () => agent.change('settings.set', MIXED));
    expect(await agent.killAfter(2, () => agent.open())).toBe(true);
    await agent.open();
    expect(await everything(agent)).toEqual(before);
    expect(agent.lastResult()).toMatchObject({ problem: { code: 'interrupted' } });
  });

  it('is undone in every TPMI register', async () => {
    const agent = await agentOn('xeon-tpmi');
    const input = { feature: 'ufs', register: 'UFS_CONTROL', bitfield: 'MAX_RATIO', value: '12', packages: '0' };
    expect(await killAtEachWrite(agent, () => agent.change('tpmi.write', input))).toBe(3);
  });

  it("is undone on the other dies too, which lifting a package's bound sets", async () => {
    const agent = await agentOn('xeon-tpmi');
    const raise = () => agent.change('settings.set', settingsOf(['uncore.max_freq', '2GHz', { packages: 0, dies: 0 }]));
    agent.machine.writeFile(`${UNCORE}/package_00_die_00/max_freq_khz`, 1_500_000);
    const before = await everything(agent);
    expect(await agent.killAfter(2, raise)).toBe(true);
    await agent.open();
    expect(await everything(agent)).toEqual(before);
  });

  it('says what could not be put back, and leaves the host free for other work', async () => {
    const agent = await agentOn('hybrid-client');
    await agent.killAfter(2, () => agent.change('settings.set', settingsOf(['pstates.max_freq', '1GHz'])));
    agent.machine.setFaults({ refuseWrites: ['policy1/scaling_max_freq'] });
    await agent.open();
    expect(agent.lastResult()).toMatchObject({
      problem: { code: 'undo_failed', message: expect.stringMatching(/interrupted.*put back.*for CPU 1\./) },
    });
    expect(await agent.change('settings.set', settingsOf(['pstates.epp', 'power']))).toMatchObject({ kind: 'change' });
  });

  it('is not undone in the next boot, or once it has been reported', async () => {
    const agent = await agentOn('hybrid-client');
    const lower = (value) => agent.change('settings.set', settingsOf(['pstates.max_freq', value]));
    await lower('1.2GHz');
    await agent.open();
    expect(agent.read(MAX)).toEqual(['1200000']);
    await agent.killAfter(2, () => lower('1GHz'));
    agent.written.length = 0;
    await agent.reboot();
    expect(agent.written).toEqual([]);
  });

  it('leaves the policies that the host had, if it was to bring another', async () => {
    const agent = await agentOn('hybrid-client');
    await agent.set(heldPolicy('p', { pstates: { intel_pstate_mode: 'passive' } }));
    const next = heldPolicy('p', {
      pstates: { intel_pstate_mode: 'passive', max_freq: { value: '1GHz', cpus: '0-2' } },
    });
    const restart = () => agent.open().then(() => agent.look());
    expect(await killAtEachWrite(agent, () => agent.set(next), restart)).toBe(3);
  });
});

describe('a change that fails', () => {
  const faults = { refuseWrites: ['pcie_aspm/parameters/policy'] };
  const FAILS = ['aspm.policy', 'powersave'] as const;

  it('is undone on the CPUs that it brought online, and on those named with them', async () => {
    const { set, machine } = powerBench('hybrid-client', { faults });
    const limits = () => [2, 3].map((cpu) => machine.readFile(cpufreq('scaling_max_freq', cpu)));
    const before = limits();
    machine.writeFile(`${CPU}/cpu3/online`, 0);
    const target = { cpus: '2-3' };
    const change = set(['cpu-hotplug.online', 'on', { target }], ['pstates.max_freq', '1GHz', { target }], FAILS);
    await expect(change).rejects.toThrow('All is as it was before');
    expect(machine.readFile(`${CPU}/offline`)).toBe('3');
    machine.writeFile(`${CPU}/cpu3/online`, 1);
    expect(limits()).toEqual(before);
  });

  it('is undone to a value that corefleet itself would not set', async () => {
    const { set, machine } = powerBench('hybrid-client', { faults });
    const LATENCY = `${CPU}/cpu0/power/pm_qos_resume_latency_us`;
    machine.writeFile(LATENCY, 2_100_000_000);
    await expect(set(['pmqos.latency_limit', 5], FAILS)).rejects.toThrow('All is as it was before');
    expect(machine.readFile(LATENCY)).toBe('2100000000');
    const output = await set(['pmqos.latency_limit', 5]);
    expect(OPERATIONS['settings.set'].output.safeParse(output).error).toBeUndefined();
  });
});

describe('the undo that a change answers with', () => {
  it.for([
    ['leaves', [['pstates.governor', 'ondemand']], [['pstates.governor', 'performance', { target: { cpus: 0 } }]]],
    [
      'joins',
      [['pstates.governor', 'ondemand', { target: { cpus: 1 } }]],
      [
        ['pstates.governor', 'ondemand'],
        ['pstates.ondemand_up_threshold', 70],
      ],
    ],
  ])('is taken when a CPU %s a governor whose tunables are shared', async ([, first, second]) => {
    const { set, run } = powerBench('grace-hopper');
    await set(...first);
    const before = await run('pstates.info');
    await run('settings.set', { settings: (await set(...second)).undo });
    expect(await run('pstates.info')).toEqual(before);
  });

  it('covers a CPU that was named with one that came online', async () => {
    const { set, run, machine } = powerBench('hybrid-client');
    machine.writeFile(`${CPU}/cpu3/online`, 0);
    const before = await run('pstates.info');
    const target = { cpus: '2-3' };
    const { undo } = await set(['cpu-hotplug.online', 'on', { target }], ['pstates.max_freq', '1GHz', { target }]);
    await run('settings.set', { settings: undo });
    expect(await run('pstates.info')).toEqual(before);
  });
});

describe('reading back', () => {
  it('does not take any name for the number that EPP was given', async () => {
    const { set } = powerBench('xeon-tpmi', { faults: { ignoreWrites: ['policy1/energy_performance_preference'] } });
    await expect(set(['pstates.epp', 37])).rejects.toThrow('for CPU 1, but it reads balance_performance');
    await set(['pstates.epp', 192, { target: { cpus: 0 } }]);
  });

  it('sees a setting that a later write has overturned', async () => {
    const { host, machine } = powerBench('hybrid-client');
    const write = async (path, ...rest) => {
      await host.files.write(path, ...rest);
      if (path.endsWith('energy_perf_bias')) machine.writeFile(MAX, 2_000_000);
    };
    const input = settingsOf(['pstates.max_freq', '1GHz'], ['pstates.epb', 15]);
    const access = { host: { ...host, files: { ...host.files, write } } };
    await expect(
      POWER_HANDLERS['settings.set'](access, parseInput(OPERATIONS['settings.set'].input, input)),
    ).rejects.toThrow('for CPU 0, but it reads 2.00GHz');
  });
});

describe('settings that depend on each other', () => {
  const DRAM = { zones: ['package-0/dram'] };
  const [limit, enabled] = [
    (watts) => ['power.rapl_long_term_limit', watts, DRAM],
    (value) => ['power.rapl_enabled', value, DRAM],
  ];

  it('never leave a RAPL zone limited to 0W, in whatever order they are given', async () => {
    const agent = await agentOn('xeon-tpmi');
    const filesFor = async (...rows) => {
      agent.written.length = 0;
      expect(await agent.change('settings.set', settingsOf(...rows))).toMatchObject({ kind: 'change' });
      return agent.written.map((path) => path.split('/').at(-1));
    };
    expect(await filesFor(enabled('on'), limit(30))).toEqual(['constraint_0_power_limit_uw', 'enabled']);
    expect(await agent.change('settings.set', settingsOf(limit(0)))).toMatchObject({
      problem: { message: expect.stringContaining('throttle it all the way') },
    });
    expect(await filesFor(limit(0), enabled('off'))).toEqual(['enabled', 'constraint_0_power_limit_uw']);
  });

  it('hold a fixed frequency to the limits of the same change, in whatever order they are given', async () => {
    const { set, values, machine } = powerBench('grace-hopper');
    await set(['pstates.governor', 'userspace'], ['pstates.max_freq', '1GHz']);
    await set(['pstates.setspeed', '2GHz'], ['pstates.max_freq', '2GHz']);
    expect([machine.readFile(GOVERNOR), await values('pstates.setspeed')]).toEqual(['userspace', [2e9]]);
  });
});
