import { existsSync } from 'node:fs';
import { describe, expect, it, type TestContext, vi } from 'vitest';
import type { BackendName } from '#libs/contracts';
import { type Command, createLinuxHost, type HostProcess, readMachine, type Sensors } from '#libs/hardware';
import { needTool } from '../../../tests/support/requirements.ts';
import { findBackends, runLoad, watchKernel } from '../index.ts';
import { trialOf } from '../scripted-host.fixture.ts';

interface Scenario {
  seconds?: number;
  pattern?: 'stop-and-go' | 'bursts';
  memoryPercent?: number;
  extraArgs?: string[];
  measure?: boolean;
  /** Makes one core of two CPUs, so that there are two workers on any machine. */
  twoWorkers?: boolean;
  /** Called once a worker has done some work. */
  meddle?: (pids: { worker: number; leader: number }) => void;
}

/** The heat and the kernel log of the machine that runs the tests must not decide them. */
const NO_SENSORS = {
  temperatureCelsius: async () => null,
  frequencyMhz: async () => null,
  coreVoltageVolts: async () => null,
  requestVolts: async () => new Map(),
  stretchMeter: () => null,
  packageEnergyMeter: () => null,
};
const QUIET_LOG = { read: async () => ({ records: [], lastSequence: null, lost: false }) };

async function run(context: TestContext, backend: BackendName, scenario: Scenario = {}) {
  needTool(context, backend);
  const linux = createLinuxHost();
  const started: { command: Command; group: HostProcess }[] = [];
  const spawn = async (command: Command) => {
    const group = await linux.processes.spawn({ ...command, args: [...command.args, ...(scenario.extraArgs ?? [])] });
    started.push({ command, group });
    return group;
  };
  const host = { ...linux, kernelLog: QUIET_LOG, processes: { ...linux.processes, spawn } };
  const real = await readMachine(linux);
  // The last core, since a tool that pins itself picks the first.
  const last = real.cores[real.cores.length - 1];
  const cpus = scenario.twoWorkers ? real.cores.flatMap((core) => core.cpus).slice(-2) : last.cpus.slice(0, 1);
  const machine = { ...real, cores: [{ ...last, cpus }] };
  const load = {
    backend,
    threads: 'all',
    pattern: scenario.pattern ?? 'steady',
    memoryPercent: scenario.memoryPercent,
  } as const;
  const trial = trialOf({
    cores: [last.core],
    durationSeconds: scenario.seconds ?? 40,
    load,
    measure: scenario.measure,
  });
  const parts = { kernel: await watchKernel(host, machine), toolbox: await findBackends(linux, machine) };

  const running = runLoad({ host, machine, sensors: NO_SENSORS as unknown as Sensors, trial, ...parts });
  if (scenario.meddle !== undefined) {
    const findWorker = async () => {
      const [worker] = (await started[0].group.threads()).filter(({ cpuSeconds }) => cpuSeconds > 1.2);
      return { worker: worker.pid, leader: started[0].group.pid };
    };
    scenario.meddle(await vi.waitFor(findWorker, { timeout: 90_000, interval: 100 }));
  }
  const outcome = await running;
  expect(await started[0].group.threads()).toEqual([]);
  expect(existsSync(started[0].command.directory ?? '/')).toBe(false);
  return { ...outcome, isBlamed: outcome.blamedCore === last.core };
}

const DIED = { verdict: 'crash', cause: 'process-died', isBlamed: true };

describe('real stress-ng', () => {
  it('tells how fast it worked, where power and temperature are absent', async (context) => {
    const { measurement } = await run(context, 'stress-ng', { seconds: 1, measure: true });
    expect(measurement).toEqual({ opsPerSecond: expect.any(Number), watts: null, celsius: null });
  });

  it.for(['stop-and-go', 'bursts'] as const)('passes %s once the core has had its time', async (pattern, context) => {
    const outcome = await run(context, 'stress-ng', { seconds: 2, pattern });
    expect(outcome).toMatchObject({ verdict: 'pass', detail: null });
    expect(outcome.loadSeconds).toBeGreaterThanOrEqual(1.99);
  });

  it.for(['SIGKILL', 'SIGSEGV'])('is a crash when its worker gets %s', async (signal, context) => {
    const meddle = ({ worker }: { worker: number }) => process.kill(worker, signal);
    expect(await run(context, 'stress-ng', { meddle })).toMatchObject(DIED);
  });

  it('is a crash when one of two workers is killed', async (context) => {
    const meddle = ({ worker }: { worker: number }) => process.kill(worker, 'SIGKILL');
    const outcome = await run(context, 'stress-ng', { twoWorkers: true, meddle });
    expect(outcome).toMatchObject(DIED);
    expect(outcome.loadSeconds).toBeLessThan(40);
  });

  it('is a crash when its leader is killed', async (context) => {
    const meddle = ({ leader }: { leader: number }) => process.kill(leader, 'SIGKILL');
    expect(await run(context, 'stress-ng', { meddle })).toMatchObject(DIED);
  });

  it('is a set-up error when it refuses its arguments', async (context) => {
    const outcome = await run(context, 'stress-ng', { extraArgs: ['--no-such-option'] });
    expect(outcome).toMatchObject({ verdict: 'setup-error', cause: 'tool-error' });
  });
});

describe('real stressapptest', () => {
  it('stays on its core and passes', async (context) => {
    expect(await run(context, 'stressapptest', { seconds: 2 })).toMatchObject({ verdict: 'pass', detail: null });
  });

  it('is a crash when it gets SIGSEGV', async (context) => {
    const meddle = ({ worker }: { worker: number }) => process.kill(worker, 'SIGSEGV');
    expect(await run(context, 'stressapptest', { meddle })).toMatchObject(DIED);
  });

  it('is a wrong result when it injects a miscompare', async (context) => {
    const outcome = await run(context, 'stressapptest', { extraArgs: ['--force_errors'] });
    expect(outcome).toMatchObject({ verdict: 'computation', isBlamed: true });
  });
});

describe('a real tool that a shutdown stops before the agent', () => {
  it.for(['stress-ng', 'stressapptest'] as const)('blames no core: %s', async (backend, context) => {
    const meddle = ({ leader }: { leader: number }) => process.kill(-leader, 'SIGTERM');
    const outcome = await run(context, backend, { meddle });
    expect(outcome).toMatchObject({ verdict: 'inconclusive', cause: 'interrupted', blamedCore: null });
  });
});

describe('a real memory test', () => {
  it.for(['stress-ng', 'stressapptest'] as const)('passes with %s', async (backend, context) => {
    const outcome = await run(context, backend, { seconds: 2, memoryPercent: 3 });
    expect(outcome).toMatchObject({ verdict: 'pass', detail: null });
  });
});
