import { describe, expect, it } from 'vitest';
import { Limits, Worker } from '#services/node-agent';
import { STATE_DIRECTORY, startBench, trialOf } from './bench.fixture.ts';

const stateOf = async ({ rig }) => (await rig.host.files.readText('/sys/class/watchdog/watchdog0/state')).trim();
const gapOf = async (worker) => (await worker.inventory()).gaps.find(({ feature }) => feature === 'watchdog');
const LONG = trialOf({ durationSeconds: 300 });

describe('the watchdog', () => {
  it('runs during a trial only, and is fed for as long as that takes', async () => {
    const bench = startBench();
    const worker = await bench.restart();
    expect([await gapOf(worker), await stateOf(bench)]).toEqual([undefined, 'inactive']);
    const { report } = await bench.midTrial(worker, LONG);
    expect(await stateOf(bench)).toBe('active');
    const { checks } = await worker.answer('doctor.get', {});
    expect(checks.find(({ feature }) => feature === 'watchdog')).toMatchObject({ gap: null });
    expect((await report).result.outcome).toMatchObject({ verdict: 'pass', warnings: [] });
    await bench.rig.host.clock.sleep(600_000);
    expect([await stateOf(bench), bench.machine.bootCount]).toEqual(['inactive', 1]);
  });

  it('resets a host that froze, which is a crash whose frozen time counts', async () => {
    const bench = startBench();
    await bench.midTrial(await bench.restart(), LONG);
    const booted = bench.rig.nextBoot();
    bench.machine.freeze();
    await booted;
    const { boot, lastReport } = await bench.restart();
    expect(boot).toMatchObject({ after: 'crash', watchdog: 'frozen' });
    expect(lastReport.result.outcome).toMatchObject({
      cause: 'host-crash',
      resetReason: expect.stringMatching(/watchdog/),
    });
    const [loadSeconds, leastFrozenSeconds, rebootSeconds] = [20, 45, 180];
    expect(lastReport.hostSeconds).toBeGreaterThanOrEqual(loadSeconds + leastFrozenSeconds + rebootSeconds);
  });

  it('resets a host with no Curve Optimizer that froze in a stress run', async () => {
    const bench = startBench({ entry: { faults: { missingDriver: true } } });
    await bench.midTrial(await bench.restart(), trialOf({ offsets: null, durationSeconds: 300 }));
    expect(await stateOf(bench)).toBe('active');
    const booted = bench.rig.nextBoot();
    bench.machine.freeze();
    await booted;
    expect((await bench.restart()).boot).toMatchObject({ after: 'crash', watchdog: 'frozen' });
  });

  it('is stopped by the agent that follows a killed one', async () => {
    const bench = startBench();
    await bench.midTrial(await bench.restart(), LONG);
    await bench.killAgent();
    expect(await stateOf(bench)).toBe('active');
    expect(await gapOf(await bench.restart())).toBeUndefined();
    await bench.rig.host.clock.sleep(600_000);
    expect([await stateOf(bench), bench.machine.bootCount]).toEqual(['inactive', 1]);
  });

  it('blames no offset for a reset that followed the death of the agent', async () => {
    const bench = startBench();
    await bench.midTrial(await bench.restart(), LONG);
    await bench.killAgent();
    const { host } = bench.rig;
    void host.clock.sleep(600_000);
    await expect.poll(() => bench.rig.host !== host, { timeout: 30_000 }).toBe(true);
    const worker = await bench.restart();
    expect(worker.boot).toMatchObject({ after: null, watchdog: 'agent-died' });
    expect(worker.lastReport.result.outcome).toMatchObject({ verdict: 'inconclusive', cause: 'interrupted' });
    expect((await bench.perform(worker, LONG)).result.outcome.verdict).toBe('pass');
  });

  it('is left running for the program that holds it', async () => {
    const bench = startBench();
    await bench.rig.host.files.hold('/dev/watchdog', Buffer.from('.'));
    const worker = await bench.restart();
    expect((await gapOf(worker)).reason).toMatch(/Another program/);
    const { result } = await bench.perform(worker, trialOf({ durationSeconds: 10 }));
    expect([result.outcome.warnings, await stateOf(bench)]).toEqual([[], 'active']);
  });

  it.each([
    ['with nowayout', { watchdog: 'nowayout' }, {}, /nowayout=0/],
    ["when the agent's config says so", {}, { watchdog: false }, /watchdog: true/],
    ['by a local command', {}, { role: 'local' }, /^none$/],
  ])('is not started %s', async (_, entry, settings, remedy) => {
    const bench = startBench({ entry });
    const usual = { stateDirectory: STATE_DIRECTORY, limits: Limits.parse({}), role: 'agent' };
    const worker = await Worker.open(bench.rig.host, { ...usual, ...settings });
    await bench.midTrial(worker, LONG);
    expect(await stateOf(bench)).toBe('inactive');
    expect((await gapOf(worker))?.remedy ?? 'none').toMatch(remedy);
  });

  it('is a gap with a remedy where there is none', async () => {
    const bench = startBench({ entry: { watchdog: false } });
    expect((await gapOf(await bench.restart())).remedy).toMatch(/modprobe sp5100_tco/);
  });
});
