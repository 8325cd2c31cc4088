import { describe, expect, it } from 'vitest';
import { outcomeOf, QualifyOptions } from '#libs/contracts';
import { createLogger } from '#libs/runtime';
import { describeQualifyRun, qualifyRunDecider, replay } from '#libs/tuning';
import { OrderDesk } from '../../services/node-agent/link/order-desk.ts';
import { never, setOffset, startBench, trialOf } from './bench.fixture.ts';

/** Drives the real worker on an emulated machine. `change` stands between the agent's result and the decider. */
async function qualify(worker, { change = (result) => result, stopAfter = Infinity } = {}) {
  let state = qualifyRunDecider.initialState();
  const execute = (command) => {
    state = replay(qualifyRunDecider, qualifyRunDecider.decide(command, state), state);
  };
  const { inventory } = change({ kind: 'inspect', inventory: await worker.inventory() });
  execute({ type: 'Start', id: 'q', host: 'h', options: QualifyOptions.parse({}), inventory });
  const works = [];
  while (state.pending && works.length < stopAfter) {
    works.push(state.pending.work);
    const report = await worker.perform({ runId: 'q', ...state.pending }, never);
    execute({ type: 'Report', report: { ...report, result: change(report.result) } });
  }
  await worker.release();
  const run = describeQualifyRun(state);
  return { ...run, works, statuses: Object.fromEntries(run.checks.map(({ name, status }) => [name, status])) };
}

const onHost = async (entry, options?) =>
  qualify(await startBench({ entry: { tools: ['stress-ng'], ...entry } }).open(), options);

describe('14. a host proves that offsets reach the right core', () => {
  it('with 16 cores and every tool in about five minutes, and ends at its baseline', async () => {
    const bench = startBench({ entry: { cpu: '9950X' } });
    const { qualified, statuses, hostSeconds, cores } = await qualify(await bench.open());
    expect(statuses).toEqual({
      ...{ offsets: 'pass', restore: 'pass', 'kernel-log': 'pass', watchdog: 'pass', boot: 'warn' },
      ...{ mprime: 'pass', 'stress-ng': 'pass', 'y-cruncher': 'pass', stressapptest: 'pass' },
    });
    expect([qualified, hostSeconds < 400]).toEqual([true, true]);
    for (const { millivoltsPerStep } of cores) expect(millivoltsPerStep).toBeCloseTo(4, 0);
    expect(new Set(Object.values(bench.machine.offsets()))).toEqual(new Set([-2]));
    expect(bench.machine.faults).toEqual([]);
  });

  it.for([
    ['requests', { cpu: '5900X' }, {}],
    ["the PM table's rail", { cpu: '7900X' }, {}],
    ["a Super I/O chip's rail", { cpu: '7700X' }, { unknownPmTable: true }],
  ])('by %s, which an inert or a swapped one cannot', async ([, entry, faults]) => {
    const offsetsCheck = async (more) => (await onHost({ ...entry, faults: { ...faults, ...more } })).statuses.offsets;
    expect(await offsetsCheck({})).toBe('pass');
    expect(await offsetsCheck({ inertOffsets: true })).toBe('fail');
    expect(await offsetsCheck({ swappedCores: [1, 4] })).toBe('fail');
  });

  it('by power and clock only as far as that offsets act', async () => {
    const change = (result) => {
      const readings = result.outcome?.readings.map(({ core, peakMhz }) => ({
        core,
        peakMhz,
        minVolts: null,
        maxVolts: null,
      }));
      return readings ? { ...result, outcome: { ...result.outcome, readings } } : result;
    };
    expect((await onHost({}, { change })).checks[0]).toMatchObject({
      status: 'unproved',
      detail: expect.stringContaining('power or clock moves'),
    });
    expect((await onHost({ faults: { inertOffsets: true } }, { change })).qualified).toBe(false);
  });

  it('through a released agent too, with no order that it would refuse', async () => {
    const change = (result) => {
      if (result.kind === 'inspect')
        return { ...result, inventory: { ...result.inventory, agentFeatures: undefined, startsAtBoot: undefined } };
      return {
        ...result,
        outcome: { ...result.outcome, readings: result.outcome.readings.map(({ requestVolts: _, ...rest }) => rest) },
      };
    };
    const { statuses, works } = await onHost({}, { change });
    expect(statuses).toMatchObject({ offsets: 'pass', boot: 'unproved' });
    expect(works.filter(({ kind }) => kind !== 'trial')).toEqual([{ kind: 'inspect' }, { kind: 'inspect' }]);
  });

  it.for([
    [{ faults: { refuseSetCo: true } }, { offsets: 'fail' }],
    [{ faults: { refuseSetCoAfterWrites: 3 } }, { offsets: 'fail', restore: 'fail' }],
    [{ faults: { missingDriver: true } }, { offsets: 'fail', 'stress-ng': 'pass' }],
    [{ tools: [] }, { tools: 'fail' }],
  ])('and one with %j fails as %j', async ([entry, statuses]) => {
    expect(await onHost(entry)).toMatchObject({ status: 'completed', qualified: false, statuses });
  });

  it('and is only warned of a missing watchdog', async () => {
    const bench = startBench({ entry: { watchdog: false, tools: ['stress-ng'] } });
    await bench.rig.host.files.save('/etc/systemd/system/multi-user.target.wants/corefleet-agent.service', '');
    expect(await qualify(await bench.open())).toMatchObject({
      qualified: true,
      statuses: { watchdog: 'warn', boot: 'pass' },
    });
  });
});

describe.for(['4344P', '4565P'])('an EPYC %s', (cpu) => {
  const epyc = (faults = {}) => startBench({ entry: { cpu, faults, tools: ['stress-ng'] } });
  const rangeOf = async (bench) => {
    const worker = await bench.open();
    const { result } = await bench.perform(worker, { kind: 'inspect' });
    await worker.release();
    return result.inventory.offsetRange;
  };

  it("gets no command from a session's inspection", async () => {
    const bench = epyc();
    expect([await rangeOf(bench), bench.machine.smuCommands]).toEqual([null, []]);
  });

  it('takes offsets once it has passed, also after a reboot, and nothing else that is unconfirmed', async () => {
    const bench = epyc();
    expect((await qualify(await bench.open())).qualified).toBe(true);
    const booted = bench.rig.nextBoot();
    await bench.machine.reboot();
    await booted;
    const worker = await bench.restart();
    expect((await bench.perform(worker, setOffset(-10))).result.kind).toBe('change');
    const pbo = await bench.perform(worker, { kind: 'change', operation: 'pbo.set', input: { scalar: 2 } });
    expect([bench.machine.offsets()[0], pbo.result.problem.kind]).toEqual([-10, 'refused']);
  });

  it('does not qualify on readings that prove nothing', async () => {
    const bench = epyc();
    const change = (result) => (result.outcome ? { ...result, outcome: outcomeOf('pass') } : result);
    const { qualified, reason } = await qualify(await bench.open(), { change });
    expect([qualified, reason, await rangeOf(bench)]).toEqual([false, expect.stringContaining('stay off'), null]);
  });

  it('takes none after it has failed, or after a qualification that never ended', async () => {
    const [inert, abandoned] = [epyc({ inertOffsets: true }), epyc()];
    expect((await qualify(await inert.open())).qualified).toBe(false);
    await qualify(await abandoned.open(), { stopAfter: 3 });
    expect([await rangeOf(inert), await rangeOf(abandoned)]).toEqual([null, null]);
  });

  it('gets no command once its qualification is aborted, not even to read', async () => {
    const bench = epyc();
    const worker = await bench.open();
    await qualify(worker, { stopAfter: 3 });
    const loan = { end: async () => {} };
    const desk = new OrderDesk(
      worker,
      loan,
      async () => {},
      async () => {},
      createLogger({ level: 'silent' }),
    );
    desk.receive({ type: 'stop', runId: 'q', cancels: null });
    await desk.cancelAll();
    const { length } = bench.machine.smuCommands;
    await worker.refreshOffsets();
    await (await bench.restart()).refreshOffsets();
    expect([worker.isHeld, bench.machine.smuCommands.length]).toEqual([false, length]);
  });

  it('is not sent the first command again if that took it down', async () => {
    const bench = epyc();
    const { machine } = bench;
    const booted = bench.rig.nextBoot();
    const { host } = bench.rig;
    const goDown = () => new Promise(() => machine.powerCut());
    const get =
      (files, name) =>
      (path, ...rest) =>
        /_cmd$/.test(path) ? goDown() : files[name](path, ...rest);
    const first = await bench.open(Object.create(host, { files: { value: new Proxy(host.files, { get }) } }));
    void first.perform({ runId: 'q', orderId: 'q-1', work: { kind: 'inspect', consent: true } }, never);
    await booted;
    const worker = await bench.restart();
    await worker.refreshOffsets();
    expect(machine.smuCommands).toEqual([]);
    const { result } = worker.lastReport;
    const run = await qualify({
      inventory: () => worker.inventory(),
      perform: async (order) => ({ ...order, result, hostSeconds: 1 }),
      release() {},
    });
    expect(run).toMatchObject({ status: 'failed', reason: expect.stringContaining('went down'), works: { length: 1 } });
  });

  it('goes on with its qualification after a crash in a trial', async () => {
    const bench = epyc();
    const first = await bench.open();
    await qualify(first, { stopAfter: 1 });
    const booted = bench.rig.nextBoot();
    await bench.midTrial(
      { perform: (order, signal) => first.perform({ ...order, runId: 'q' }, signal) },
      trialOf({ offsets: null, load: { ...trialOf().trial.load, backend: 'stress-ng', mode: null, fft: null } }),
    );
    await bench.machine.powerCut();
    await booted;
    expect((await (await bench.restart()).inventory()).offsetRange).not.toBeNull();
  });
});
