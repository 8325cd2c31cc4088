import { Limits, Worker } from '#services/node-agent';
import { startMachine, uniformSpec } from '../../libs/emulator/emulator.fixture.ts';

export const STATE_DIRECTORY = '/var/lib/corefleet';
export const never = new AbortController().signal;

export const everyCore = (offset: number) => Object.fromEntries([0, 1, 2, 3, 4, 5].map((core) => [core, offset]));

export const BASELINE = everyCore(-2);

export function trialOf(changes: object = {}) {
  const load = { backend: 'mprime', mode: 'SSE', fft: 'SMALL', pattern: 'steady', threads: 'one' };
  const trial = {
    cores: [2],
    load,
    durationSeconds: 60,
    offsets: { ...BASELINE, 2: -20 },
    temperatureLimitCelsius: 95,
    onHeat: 'stop',
    stretchThresholdPercent: 0,
    onStretch: 'warn',
    ...changes,
  };
  return { kind: 'trial', trial, contextId: null };
}

export const setOffset = (offset: number, cores: unknown = 'all') => ({
  kind: 'change',
  operation: 'co.set',
  input: { cores, offset },
});

/** An emulated 5600X whose BIOS sets -2, with the agent's worker on it and no controller. */
export function startBench({ entry = {}, limits = {}, speed = Infinity } = {}) {
  const rig = startMachine(uniformSpec({}, {}, { cpu: '5600X', baseline: -2, ...entry }), { speed });
  let orders = 0;
  const open = (host = rig.host, role = 'agent') =>
    Worker.open(host, { stateDirectory: STATE_DIRECTORY, limits: Limits.parse(limits), role });
  const perform = (worker, work, signal = never) =>
    worker.perform({ runId: 'run', orderId: `order-${++orders}`, work }, signal);
  return {
    rig,
    machine: rig.machine,
    open,
    perform,
    /** Resolves with the trial's report to come, once its load has run for 20 s. */
    async midTrial(worker, work = trialOf(), signal = never) {
      const report = perform(worker, work, signal);
      while (rig.machine.runningProcesses().every(({ cpus }) => cpus.length > 2)) await rig.host.clock.sleep(1000);
      await rig.host.clock.sleep(20_000);
      return { report };
    },
    /** What an agent that starts now makes of the journal. */
    async restart() {
      const worker = await open();
      await worker.take();
      return worker;
    },
    /** Ends the agent as kill -9 would: its processes and locks go, and the boot stays. */
    async killAgent() {
      await rig.machine.stop();
      rig.machine.start((host, poweredOff) => Object.assign(rig, { host, poweredOff }));
    },
  };
}
