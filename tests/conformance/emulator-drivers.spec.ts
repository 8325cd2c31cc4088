import { describe, expect, it } from 'vitest';
import { BackendName, type Load, type Trial, type TrialOutcome } from '#libs/contracts';
import { coresOf, type HostSpec } from '#libs/emulator';
import { type Host, openSensors, openSmu, readMachine, SmuWriteError } from '#libs/hardware';
import { findBackends, runLoad, watchKernel } from '#libs/stress';
import { startMachine, uniformSpec } from '../../libs/emulator/emulator.fixture.ts';
import { cpuModels } from '../../libs/emulator/fleet/cpu-models.ts';

// The drivers and the emulator share no table, so each test here checks one against the other.

async function openDrivers(host: Host) {
  const machine = await readMachine(host);
  return {
    host,
    machine,
    smu: await openSmu(host, machine),
    sensors: await openSensors(host, machine),
    kernel: await watchKernel(host, machine),
    toolbox: await findBackends(host, machine),
  };
}

function trialOf(load: Partial<Load>, cores = [9], durationSeconds = 60): Trial {
  return {
    cores,
    load: { backend: 'mprime', mode: null, fft: null, pattern: 'steady', threads: 'one', ...load },
    durationSeconds,
    offsets: null,
    temperatureLimitCelsius: 95,
    onHeat: 'stop',
    stretchThresholdPercent: 3,
    onStretch: 'fail',
  };
}

/** Runs a trial with core 9 at -11, as often as asked, and reads a crash from the boot after it. */
async function outcomesOf(spec: HostSpec, trial: Trial, count = 1) {
  const rig = startMachine(spec);
  const outcomes: TrialOutcome[] = [];
  let drivers = await openDrivers(rig.host);
  while (outcomes.length < count) {
    await drivers.smu.curve?.write({ 9: -11 });
    const outcome = await Promise.race([runLoad({ ...drivers, trial }), rig.nextBoot()]);
    if (!outcome) drivers = await openDrivers(rig.host);
    outcomes.push(outcome ?? drivers.kernel.lastBootEnding());
    expect(rig.machine.runningProcesses()).toEqual([]);
  }
  return outcomes;
}

/** The other models are the subject of smu-features.spec.ts. */
const DESKTOP_MODELS = cpuModels().filter(({ name }) => /^[579]\d+X(3D)?$/.test(name));

describe.for(DESKTOP_MODELS.map(({ name }) => name))('an emulated %s', (cpu) => {
  it('is read as it is, with nothing missing', async () => {
    const spec = uniformSpec({}, {}, { cpu, bios: '3.10' });
    const { machine, smu, sensors, kernel, toolbox } = await openDrivers(startMachine(spec).host);
    expect([smu, sensors, kernel, toolbox].flatMap(({ gaps }) => gaps)).toEqual([]);
    expect(machine.bios).toBe('3.10');
    expect(smu.curve?.cores).toEqual(coresOf(spec.model));
    expect(smu.curve?.range).toEqual(spec.model.offsetRange);
    expect(await smu.readPboLimits()).toMatchObject({ ...spec.model.limits, scalar: 1 });
    expect((await sensors.telemetry()).ccds).toHaveLength(spec.model.dies.length);
    expect(toolbox.installed.map(({ version }) => version)).not.toContain(null);
  });

  it('takes a different offset on every core, with no faults', async () => {
    const spec = uniformSpec({}, {}, { cpu, baseline: -3 });
    const { host, machine } = startMachine(spec);
    const { curve } = await openSmu(host, await readMachine(host));
    expect(await curve?.read()).toEqual(spec.baseline);
    const offsets = Object.fromEntries(coresOf(spec.model).map(({ core }) => [core, -10 - core]));
    await curve?.write(offsets);
    expect(machine.offsets()).toEqual(offsets);
    expect(machine.faults).toEqual([]);
  });

  it('passes a load on every thread, with no stretch', async () => {
    const spec = uniformSpec({}, {}, { cpu });
    const all = coresOf(spec.model).map(({ core }) => core);
    const trial = trialOf({ mode: 'AVX2', threads: 'all' }, all);
    const outcome = await runLoad({ ...(await openDrivers(startMachine(spec).host)), trial });
    expect(outcome).toMatchObject({ verdict: 'pass', warnings: [] });
    expect(outcome.stretchPercent ?? 0).toBeCloseTo(0, 1);
  });
});

it.for([false, true])('a refused write is noticed (honest status: %s)', async (honestStatus) => {
  const { host } = startMachine(uniformSpec({}, {}, { faults: { refuseSetCo: true, honestStatus } }));
  const { curve } = await openSmu(host, await readMachine(host));
  await expect(curve?.write({ 0: -5 })).rejects.toThrow(SmuWriteError);
});

it.for(['missingDriver', 'failSmnReads'])('a harvested part with %s gets no per-core CO', async (fault) => {
  const { host, machine } = startMachine(uniformSpec({}, {}, { cpu: '5900X', faults: { [fault]: true } }));
  expect((await openSmu(host, await readMachine(host))).curve).toBeNull();
  expect(machine.smuCommands).toEqual([]);
});

describe.for(BackendName.options)('%s', (backend) => {
  it.for(['steady', 'stop-and-go'] as const)('passes a long %s load on a stable core', async (pattern) => {
    const [outcome] = await outcomesOf(uniformSpec(), trialOf({ backend, pattern }, [9], 700));
    expect(outcome).toMatchObject({ verdict: 'pass', warnings: [] });
  });

  it('shows every kind of failure, and each is charged to the weak core', async () => {
    const spec = uniformSpec({ light: -10 }, { firstFailureSeconds: 2 });
    const outcomes = await outcomesOf(spec, trialOf({ backend }), 150);
    const survived = outcomes.filter(({ cause }) => cause !== 'host-crash');
    expect(new Set(survived.map(({ verdict }) => verdict))).toEqual(new Set(['computation', 'crash', 'mce']));
    expect(new Set(survived.map(({ blamedCore }) => blamedCore))).toEqual(new Set([9]));
  });
});

it.for([
  ['light', { mode: 'SSE' }],
  ['heavy', { mode: 'AVX' }],
  ['heavy', { backend: 'y-cruncher', mode: 'AVX512' }],
  ['light', { backend: 'y-cruncher', mode: 'SSE' }],
] as const)('only the %s limit counts under %j', async ([kind, load]) => {
  const other = kind === 'light' ? 'heavy' : 'light';
  const [weak] = await outcomesOf(uniformSpec({ [kind]: -10 }, { firstFailureSeconds: 1 }), trialOf(load));
  const [strong] = await outcomesOf(uniformSpec({ [other]: -10 }, { firstFailureSeconds: 1 }), trialOf(load));
  expect([weak.verdict === 'pass', strong.verdict === 'pass']).toEqual([false, true]);
});

it('a stop-and-go load finds the transient limit', async () => {
  const spec = uniformSpec({ transient: -10 }, { firstFailureSeconds: 100 });
  const passes = async (pattern: Load['pattern']) =>
    (await outcomesOf(spec, trialOf({ pattern }, [9], 600), 10)).filter(({ verdict }) => verdict === 'pass').length;
  expect([await passes('steady'), await passes('stop-and-go')]).toEqual([10, 0]);
});

it('about three crashes in ten name the right core in the next boot', async () => {
  const outcomes = await outcomesOf(uniformSpec({ light: 20 }), trialOf({}), 200);
  const blamed = outcomes.flatMap(({ blamedCore }) => blamedCore ?? []);
  expect(new Set(outcomes.map(({ cause }) => cause))).toEqual(new Set(['host-crash']));
  expect(new Set(blamed)).toEqual(new Set([9]));
  expect(Math.abs(blamed.length - 60)).toBeLessThan(20);
});
