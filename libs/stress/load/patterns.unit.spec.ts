import { describe, expect, it } from 'vitest';
import { ScriptedHost } from '../scripted-host.fixture.ts';

/** Runs a trial, and gives the lengths of its rests and of the runs between them. */
async function observe(trial, rig = new ScriptedHost()) {
  const outcome = await rig.run(trial);
  const [{ signals, signalledAtMs, workers }] = rig.processes;
  const lengthsAfter = (signal) =>
    signals.slice(0, -3).flatMap((name, at) => (name === signal ? signalledAtMs[at + 1] - signalledAtMs[at] : []));
  const { cpuSeconds } = workers[0];
  return { outcome, restsMs: lengthsAfter('SIGSTOP'), runsMs: lengthsAfter('SIGCONT'), cpuSeconds, rig };
}

describe.each([0, 1, 2, 3])('on core %i', (core) => {
  it('20 s of stop-and-go has runs and rests from tens of milliseconds to seconds', async () => {
    const trial = { cores: [core], durationSeconds: 20, load: { pattern: 'stop-and-go' } };
    const { outcome, restsMs, runsMs, rig } = await observe(trial);
    expect(outcome).toMatchObject({ verdict: 'pass', loadSeconds: 20, warnings: [] });
    expect(rig.clock.ms).toBeLessThan(22_500);
    for (const lengthsMs of [restsMs, runsMs]) {
      expect(lengthsMs.length).toBeGreaterThan(12);
      expect(Math.min(...lengthsMs)).toSatisfy((ms) => ms >= 10 && ms < 20);
      expect(Math.max(...lengthsMs)).toBeGreaterThan(1000);
    }
  });

  it('bursts leave the core idle nine tenths of the time, and are short', async () => {
    const { outcome, runsMs, cpuSeconds } = await observe({ cores: [core], load: { pattern: 'bursts' } });
    expect(outcome).toMatchObject({ verdict: 'pass', loadSeconds: 60 });
    expect(runsMs.length).toBeGreaterThan(60);
    expect(Math.max(...runsMs)).toBeLessThanOrEqual(100);
    expect(cpuSeconds).toBeLessThan(6);
  });
});

it('the same trial has the same periods, and another has others', async () => {
  const restsOf = async (offset) => (await observe({ offsets: { 1: offset }, load: { pattern: 'bursts' } })).restsMs;
  expect(await restsOf(-10)).toEqual(await restsOf(-10));
  expect(await restsOf(-10)).not.toEqual(await restsOf(-11));
});

it('a trial of one second has a rest', async () => {
  const { rig } = await observe({ durationSeconds: 1, load: { pattern: 'stop-and-go' } });
  expect(rig.processes[0].signals).toContain('SIGSTOP');
});

it('several cores stop and go together', async () => {
  const { rig } = await observe({ cores: [0, 2], load: { pattern: 'stop-and-go' } });
  expect(rig.processes[1].signalledAtMs).toEqual(rig.processes[0].signalledAtMs);
});

it('a tool that hangs in bursts earns no more rests', async () => {
  const rig = new ScriptedHost().at(12, (tool) => Object.assign(tool.workers[0], { share: 0 }));
  const { outcome } = await observe({ load: { pattern: 'bursts' } }, rig);
  expect(outcome).toMatchObject({ verdict: 'inconclusive', cause: 'stall' });
  expect(outcome.loadSeconds).toBeLessThan(20);
});

it('no burst comes while the load is held for heat', async () => {
  const rig = new ScriptedHost();
  rig.at(20, () => Object.assign(rig, { celsius: 91 })).at(50, () => Object.assign(rig, { celsius: 60 }));
  const { outcome, restsMs } = await observe({ onHeat: 'pause', load: { pattern: 'bursts' } }, rig);
  expect(outcome).toMatchObject({ verdict: 'pass', loadSeconds: 60, heatPauses: 1 });
  expect(Math.max(...restsMs)).toBeGreaterThanOrEqual(29_000);
  expect(rig.clock.ms).toBeGreaterThan(91_000);
});

it('a tool has a second of unbroken load to start up in', async () => {
  const { rig } = await observe({ load: { pattern: 'bursts' } });
  expect(rig.processes[0].signalledAtMs[0]).toBe(3000);
});

it('a core that gives the load half of its time earns half of the rests', async () => {
  const shared = new ScriptedHost();
  shared.onSpawn = (tool) => Object.assign(tool.workers[0], { share: 0.5 });
  const trial = { load: { pattern: 'stop-and-go' } };
  const [alone, half] = [await observe(trial), await observe(trial, shared)];
  expect(half.outcome.verdict).toBe('pass');
  expect(half.cpuSeconds / alone.cpuSeconds).toBeGreaterThan(0.85);
});
