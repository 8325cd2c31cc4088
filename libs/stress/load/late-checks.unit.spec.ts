import { beforeEach, describe, expect, it } from 'vitest';
import { machineCheck, ScriptedHost } from '../scripted-host.fixture.ts';

let rig: ScriptedHost;
beforeEach(() => {
  rig = new ScriptedHost();
});

const tuning = (core: number, offset: number) => ({
  cores: [core],
  offsets: { 0: 0, 1: 0, 2: 0, 3: 0, [core]: offset },
});
const logsIn = (seconds: number, ...lines: string[]) => rig.at(seconds, () => rig.log(...lines));
const forTheHost = async () => rig.clock.drive((await rig.watch()).takeMachineChecks());

describe('a corrected machine check that is logged late', () => {
  it('leaves the next core of a stress run its pass, and names the trial it came from', async () => {
    await rig.run({ cores: [2] });
    expect(await logsIn(20, ...machineCheck(6)).run({ cores: [1] })).toMatchObject({
      verdict: 'pass',
      loadSeconds: 60,
      lateChecks: [{ core: 2, runId: 'run', orderId: 'trial-1' }],
    });
  });

  it('tells a tuner at once, with the deepest offset that the core has had', async () => {
    for (const trial of [tuning(2, -25), tuning(2, -20), tuning(3, -30)]) await rig.run(trial);
    expect(await logsIn(20, ...machineCheck(2)).run(tuning(1, -10))).toMatchObject({
      verdict: 'mce',
      blamedCore: 2,
      blamedOffset: -25,
      lateChecks: [{ orderId: 'trial-1' }],
    });
  });

  it('tells a tuner also when it falls between two trials', async () => {
    await rig.run(tuning(2, -25));
    rig.log(...machineCheck(2));
    expect(await rig.run(tuning(1, -10))).toMatchObject({ verdict: 'mce', blamedOffset: -25, loadSeconds: 0 });
  });

  it("is only a warning to another run's trial of another core", async () => {
    await rig.run(tuning(2, -25));
    const outcome = await logsIn(20, ...machineCheck(2)).run(tuning(1, -10), undefined, 'other');
    expect(outcome).toMatchObject({ verdict: 'pass', warnings: [expect.stringContaining('core 2 at offset -25')] });
  });

  it('never lets the loaded core pass by blaming another run', async () => {
    await rig.run(tuning(2, -25));
    const outcome = await logsIn(20, ...machineCheck(2)).run({ cores: [2] }, undefined, 'other');
    expect(outcome).toMatchObject({ verdict: 'mce', blamedCore: 2, blamedOffset: null });
  });

  it.each([
    ['the default interval has passed', null, null],
    ['a longer interval has not', '600\n', -25],
  ])('follows the kernel’s polling: %s', async (_, interval, blamedOffset) => {
    if (interval) rig.files.set('/sys/devices/system/machinecheck/machinecheck0/check_interval', interval);
    await rig.run(tuning(2, -25));
    const outcome = await logsIn(400, ...machineCheck(2)).run({ ...tuning(1, -10), durationSeconds: 500 });
    expect(outcome).toMatchObject({ verdict: 'mce', blamedCore: 2, blamedOffset });
  });

  it('is the idle watch’s own when the offsets are the same', async () => {
    await rig.run({ cores: [2] });
    const outcome = await logsIn(20, ...machineCheck(2)).run({ cores: [] });
    expect(outcome).toMatchObject({ verdict: 'mce', blamedCore: 2, lateChecks: [] });
  });
});

it('an uncorrected machine check is never taken for a late one', async () => {
  await rig.run(tuning(2, -25));
  const outcome = await logsIn(20, ...machineCheck(2, 'core', 'fatal')).run(tuning(1, -10));
  expect(outcome).toMatchObject({ verdict: 'mce', blamedCore: 2, blamedOffset: null, lateChecks: [] });
});

describe("the host's stream", () => {
  it('gets each check once: from the last boot, from a trial, after it, and from idle', async () => {
    rig.log(...machineCheck(0, 'core', 'fatal'));
    await logsIn(20, ...machineCheck(1)).run(tuning(1, -15));
    rig.clock.ms += 300_000;
    rig.log(...machineCheck(5));
    const charge = { runId: 'run', orderId: 'trial-1', offset: -15 };
    expect(await forTheHost()).toMatchObject([
      { cpu: 0, fromLastBoot: true, charge: null },
      { cpu: 1, fromLastBoot: false, charge },
      { cpu: 5, blamedCore: 1, charge },
    ]);
    rig.clock.ms += 3_600_000;
    rig.log(...machineCheck(1));
    expect(await forTheHost()).toMatchObject([{ blamedCore: 1, charge: null }]);
    expect(await forTheHost()).toEqual([]);
  });

  it("is spared a storm, and still gets a core's check from the middle of it", async () => {
    await rig.watch();
    const storm = Array(500).fill(machineCheck(0, 'memory')).flat();
    rig.log(...storm, ...machineCheck(3), ...storm);
    const checks = await forTheHost();
    expect(checks).toHaveLength(17);
    expect(checks.at(-1)).toMatchObject({ blamedCore: 3 });
  });
});
