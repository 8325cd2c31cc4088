import { onTestFinished } from 'vitest';
import type { Host } from '#libs/hardware';
import { coresOf, EmulatedMachine, type HostSpec, type MachineOptions, parseFleet } from './index.ts';

export const specOf = (entry: object = {}, seed = 1) =>
  parseFleet({ seed, hosts: [{ name: 'h', cpu: '7950X', ...entry }] }).hosts[0] as HostSpec;

/** A chip whose cores all have the same limits, and whose dies hold at any offset unless told otherwise. */
export function uniformSpec(limits: object = {}, silicon: object = {}, entry: object = {}, seed = 1) {
  const { model } = specOf(entry);
  const cores = coresOf(model).map(() => ({ light: -99, heavy: -99, transient: -99, ...limits }));
  return specOf({ ...entry, silicon: { cores, dieLimits: model.dies.map(() => -99), ...silicon } }, seed);
}

/** A machine that runs until the test ends. `host` and `poweredOff` are those of its latest boot. */
export function startMachine(spec: HostSpec = uniformSpec(), options: MachineOptions = {}) {
  const machine = new EmulatedMachine(spec, options);
  let announce = () => {};
  const rig = {
    machine,
    host: undefined as unknown as Host,
    poweredOff: undefined as unknown as AbortSignal,
    nextBoot: () => new Promise<void>((resolve) => (announce = resolve)),
  };
  machine.start((host, poweredOff) => {
    Object.assign(rig, { host, poweredOff });
    announce();
  });
  onTestFinished(() => machine.stop());
  return rig;
}

export async function spawn(host: Host, name: string, args: string[], cpus?: number[]) {
  const lines: string[] = [];
  const program = (await host.processes.find(name)) ?? name;
  const process = await host.processes.spawn({ program, args, cpus, onLine: (line) => lines.push(line) });
  return { process, lines };
}

export const PRIME_SSE = ['AVX', 'AVX2', 'FMA3', 'AVX512F'].map((set) => `CpuSupports${set}=0\n`).join('');

export async function spawnMprime(host: Host, cpu: number, settings = `${PRIME_SSE}EnableSetAffinity=0`) {
  const directory = await host.files.makeTempDirectory('prime-');
  await host.files.save(`${directory}/prime.txt`, `NumCores=1\nTortureHyperthreading=0\nTortureTime=1\n${settings}`);
  return spawn(host, 'mprime', ['-t', `-W${directory}`], [cpu]);
}

export async function turnsOfTheEventLoop(count = 20) {
  for (let turn = 0; turn < count; turn++) await new Promise(setImmediate);
}
