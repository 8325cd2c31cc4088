import { describe, expect, it } from 'vitest';
import { heldPolicy } from '../../libs/tuning/policy/policy.fixture.ts';
import { agentOn, CPU, cpufreq, EPP, GOVERNOR, MAX } from './power-agent.fixture.ts';

describe("an agent's policy", () => {
  it('is back after a reboot with no controller', async () => {
    const agent = await agentOn('hybrid-client');
    await agent.set(heldPolicy('p', { pstates: { governor: 'performance', max_freq: '2GHz' } }));
    await agent.reboot();
    expect(agent.read(GOVERNOR)).toEqual(['powersave']);
    expect(await agent.look()).toMatchObject({ type: 'SettingsApplied', cause: 'boot', status: { state: 'applied' } });
    expect(agent.read(GOVERNOR, MAX)).toEqual(['performance', '2000000']);
  });

  it('gives a dropped setting the value that it had, through any revisions between', async () => {
    const agent = await agentOn('hybrid-client');
    agent.machine.writeFile(MAX, 3_000_000);
    const before = agent.read(GOVERNOR, EPP, MAX, cpufreq('scaling_max_freq', 3));
    await agent.set(heldPolicy('p', { pstates: { max_freq: '2GHz' } }));
    await agent.set(heldPolicy('p', { pstates: { max_freq: '1.5GHz', governor: 'performance' } }));
    await agent.set(heldPolicy('p', { pstates: { max_freq: { value: '1GHz', cpus: 3 } } }));
    expect(agent.read(GOVERNOR, EPP, MAX, cpufreq('scaling_max_freq', 3))).toEqual([...before.slice(0, 3), '1000000']);
    await agent.set(null, 'p');
    expect(agent.read(GOVERNOR, EPP, MAX, cpufreq('scaling_max_freq', 3))).toEqual(before);
  });

  it('puts a turbo frequency back although turbo was off when it was dropped', async () => {
    const agent = await agentOn('hybrid-client');
    const before = agent.read(MAX);
    await agent.set(heldPolicy('p', { pstates: { max_freq: '1GHz' } }));
    expect(await agent.set(heldPolicy('p', { pstates: { turbo: 'off' } }))).toMatchObject({ kind: 'change' });
    expect(agent.read(MAX)).not.toEqual(['1000000']);
    await agent.set(null, 'p');
    expect(agent.read(MAX)).toEqual(before);
  });

  it('drops a governor together with its tunables, and brings offline threads back', async () => {
    const agent = await agentOn('hybrid-client');
    const paths = [GOVERNOR, `${CPU}/online`, `${CPU}/intel_pstate/status`, EPP];
    const before = agent.read(...paths);
    const pstates = { intel_pstate_mode: 'passive', governor: 'ondemand' };
    const hotplug = { online: { value: 'off', coreSiblings: 1 } };
    await agent.set(heldPolicy('p', { pstates, 'cpu-hotplug': hotplug }));
    await agent.set(heldPolicy('p', { pstates: { ...pstates, ondemand_up_threshold: 70 }, 'cpu-hotplug': hotplug }));
    expect(await agent.look()).toMatchObject({ type: 'PolicyTaken', status: { state: 'applied', notes: [] } });
    expect(agent.read(`${CPU}/cpufreq/ondemand/up_threshold`, `${CPU}/cpu1/online`)).toEqual(['70', '0']);
    await agent.set(null, 'p');
    expect(agent.read(...paths)).toEqual(before);
  });

  it('is refused whole for a setting that the host lacks, unless that is optional', async () => {
    const agent = await agentOn('grace-hopper');
    const before = agent.read(GOVERNOR);
    const withEpp = (optional: boolean) =>
      heldPolicy('p', { pstates: { governor: 'powersave', epp: { value: 'power', optional } } });
    expect(await agent.set(withEpp(false))).toMatchObject({
      problem: { message: expect.stringMatching(/not supported/) },
    });
    expect(agent.read(GOVERNOR)).toEqual(before);
    await agent.set(withEpp(true));
    expect(agent.read(GOVERNOR)).toEqual(['powersave']);
    expect((await agent.look())?.status).toMatchObject({
      state: 'applied',
      notes: [{ kind: 'skipped', property: 'pstates.epp' }],
    });
  });

  it('is refused at once for what only a schedule would ask', async () => {
    const agent = await agentOn('5600X');
    const schedules = [
      { name: 'rare', from: '0 0 29 2 *', until: '0 1 * * *', settings: { uncore: { max_freq: 'min' } } },
    ];
    expect(await agent.set(heldPolicy('p', {}, {}, { schedules }))).toMatchObject({
      problem: { message: expect.stringMatching(/^In the schedule p\/rare/) },
    });
  });

  it('reports drift, and mends only that of a policy that says so', async () => {
    const agent = await agentOn('hybrid-client');
    await agent.set(heldPolicy('told', { pstates: { epp: 'power' } }));
    await agent.set(heldPolicy('kept', { pstates: { max_freq: '2GHz' } }, { drift: 'mend' }));
    agent.machine.writeFile(EPP, 'performance');
    agent.machine.writeFile(MAX, 1_000_000);
    expect(await agent.look()).toMatchObject({
      type: 'SettingsMended',
      mended: [{ policy: 'kept', property: 'pstates.max_freq', where: 'CPU 0', found: '1.00GHz', wanted: '2.00GHz' }],
      status: { state: 'drifted', drift: [{ policy: 'told', found: 'performance', wanted: 'power' }] },
    });
    expect(agent.read(EPP, MAX)).toEqual(['performance', '2000000']);
  });

  it('sees no drift in a value that reads back as what it stands for', async () => {
    const agent = await agentOn('hybrid-client');
    await agent.set(heldPolicy('p', { pstates: { epp: 'default' } }));
    expect(await agent.look()).toMatchObject({ type: 'PolicyTaken', status: { state: 'applied' } });
  });

  it("follows a schedule by the host's clock, and goes back when it closes", async () => {
    const agent = await agentOn('hybrid-client');
    const [before] = agent.read(EPP);
    const hourOn = (hours: number) =>
      new Date(agent.host().clock.nowMs() + hours * 3_600_000).toISOString().slice(11, 16);
    const schedules = [{ name: 'night', from: hourOn(1), until: hourOn(3), settings: { pstates: { epp: 'power' } } }];
    await agent.set(heldPolicy('p', {}, {}, { schedules }));
    for (const [open, epp] of [
      [['p/night'], 'power'],
      [[], before],
    ]) {
      agent.machine.suspend(2 * 3600);
      expect(await agent.look()).toMatchObject({ cause: 'schedule', status: { schedules: open } });
      expect(agent.read(EPP)).toEqual([epp]);
    }
  });

  it("writes nothing while a local command has the host's lock", async () => {
    const agent = await agentOn('5600X');
    await agent.set(heldPolicy('p', { pstates: { governor: 'performance' } }, { drift: 'mend' }));
    agent.machine.writeFile(GOVERNOR, 'powersave');
    const lock = await agent.host().files.lock(CPU, 1);
    await agent.look();
    expect(agent.read(GOVERNOR)).toEqual(['powersave']);
    await lock?.release();
    await agent.look();
    expect(agent.read(GOVERNOR)).toEqual(['performance']);
  });

  it('waits through the reboots of a run, until that lets go of the host', async () => {
    const agent = await agentOn('5600X');
    await agent.set(heldPolicy('p', { pstates: { governor: 'performance' } }));
    await agent.perform({ kind: 'inspect' });
    for (let boot = 0; boot < 2; boot++) {
      await agent.reboot();
      expect([(await agent.look())?.status.state, ...agent.read(GOVERNOR)]).toEqual(['waiting', 'powersave']);
    }
    await agent.look(true);
    expect(agent.read(GOVERNOR)).toEqual(['performance']);
    await agent.reboot();
    await agent.look();
    expect(agent.read(GOVERNOR)).toEqual(['performance']);
  });
});

describe('a policy that is taken off', () => {
  const THRESHOLD = `${CPU}/cpufreq/ondemand/up_threshold`;

  it('puts back a value that corefleet itself would not set', async () => {
    const agent = await agentOn('grace-hopper');
    const FACTOR = `${CPU}/cpufreq/ondemand/sampling_down_factor`;
    agent.machine.writeFile(GOVERNOR, 'ondemand');
    agent.machine.writeFile(FACTOR, 1000);
    await agent.set(heldPolicy('p', { pstates: { ondemand_sampling_down_factor: { value: 5, cpus: 0 } } }));
    expect(agent.read(FACTOR)).toEqual(['5']);
    expect(await agent.set(null, 'p')).toMatchObject({ kind: 'change' });
    expect(agent.read(FACTOR)).toEqual(['1000']);
  });

  it('puts the other CPUs back when one has gone offline, and names that one', async () => {
    const agent = await agentOn('hybrid-client');
    const before = agent.read(MAX);
    await agent.set(heldPolicy('p', { pstates: { max_freq: '1GHz' } }));
    agent.machine.writeFile(`${CPU}/cpu3/online`, 0);
    await agent.set(null, 'p');
    expect(agent.read(MAX)).toEqual(before);
    expect((await agent.look())?.status.reason).toMatch(/could not be put back.*CPU 3/);
  });

  it('still knows the original after a write that failed', async () => {
    const agent = await agentOn('hybrid-client');
    const before = agent.read(MAX);
    await agent.set(heldPolicy('p', { pstates: { max_freq: '1GHz' } }));
    agent.machine.setFaults({ refuseWrites: ['policy0/scaling_max_freq', 'cpu0/cpufreq/scaling_max_freq'] });
    await agent.set(heldPolicy('p', { pstates: { max_freq: { value: '1.2GHz', optional: true } } }));
    agent.machine.setFaults({ refuseWrites: [] });
    await agent.set(null, 'p');
    expect(agent.read(MAX)).toEqual(before);
  });

  it('puts back a tunable that came with its governor', async () => {
    const agent = await agentOn('grace-hopper');
    await agent.set(heldPolicy('p', { pstates: { governor: 'ondemand', ondemand_up_threshold: 70 } }));
    await agent.set(heldPolicy('p', { pstates: { governor: 'ondemand' } }));
    expect(agent.read(THRESHOLD)).toEqual(['95']);
  });

  it("does not carry one driver's powersave over to another, where it means the lowest frequency", async () => {
    const agent = await agentOn('hybrid-client');
    await agent.set(heldPolicy('p', { pstates: { intel_pstate_mode: 'passive', governor: 'ondemand' } }));
    await agent.set(heldPolicy('p', { pstates: { intel_pstate_mode: 'passive' } }));
    expect(agent.read(GOVERNOR)).toEqual(['schedutil']);
  });

  it("does not lift another policy's power cap on the way", async () => {
    const agent = await agentOn('hybrid-client');
    await agent.set(heldPolicy('cap', { power: { rapl_long_term_limit: 10 } }));
    await agent.set(heldPolicy('p', { pstates: { max_freq: '1GHz' } }));
    agent.written.length = 0;
    await agent.set(heldPolicy('p', { pstates: { turbo: 'off' } }));
    expect(agent.written.filter((path) => path.includes('powercap'))).toEqual([]);
  });
});

it('refuses a policy that would put a setting of another out of force', async () => {
  const agent = await agentOn('hybrid-client');
  await agent.set(heldPolicy('thrifty', { pstates: { epp: 'power' } }, { priority: 10 }));
  expect(await agent.set(heldPolicy('fast', { pstates: { governor: 'performance' } }))).toMatchObject({
    problem: { code: 'policy_refused', message: expect.stringMatching(/the policy thrifty.*pins EPP/) },
  });
  expect(agent.read(GOVERNOR, EPP)).toEqual(['powersave', 'power']);
});
