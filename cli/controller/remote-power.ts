import { readBmcFile, redfishBmc } from '#libs/bmc';
import { PowerCycleLimits } from '#libs/contracts';
import { type HostSpec, startEmulatedBmc } from '#libs/emulator';
import type { Shutdown } from '#libs/runtime';
import type { RemotePower } from '#services/tuner-orchestrator';

/** Heartbeats keep real time, so the orchestrator's waits cannot shrink without end. */
const MAX_CLOCK_RATE = 60;

export const emulatedClockRate = (speed = Infinity): number => Math.min(speed, MAX_CLOCK_RATE);

export interface EmulatedPower {
  readonly hosts: readonly HostSpec[];
  readonly speed: number | undefined;
  readonly onReset: (host: string) => void;
  readonly shutdown: Shutdown;
}

/** The BMCs in the operator's file, and one on loopback for each emulated host that asks for it. */
export async function openRemotePower(
  path: string | undefined,
  emulated?: EmulatedPower,
): Promise<Map<string, RemotePower>> {
  const { limits, bmcs } = path ? await readBmcFile(path) : { limits: PowerCycleLimits.parse({}), bmcs: [] };
  const remotePower = new Map([...bmcs].map(([host, bmc]) => [host, { bmc, limits, clockRate: 1 }]));
  if (!emulated) return remotePower;
  for (const { name, bmc: wantsBmc } of emulated.hosts) {
    // A rehearsal may use the names of real hosts, and must never reset those.
    remotePower.delete(name);
    if (!wantsBmc) continue;
    const server = await startEmulatedBmc({ onReset: () => emulated.onReset(name) });
    emulated.shutdown.add(() => server.close());
    remotePower.set(name, { bmc: redfishBmc(server), limits, clockRate: emulatedClockRate(emulated.speed) });
  }
  return remotePower;
}
