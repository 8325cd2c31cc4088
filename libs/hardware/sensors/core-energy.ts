import type { Gap } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import type { CpuIdentity } from '../machine/cpuinfo.ts';
import { WrappingEnergyMeter } from './energy-meter.ts';
import { isBareZen, MSR, MSR_REMEDY, readMsr } from './msr.ts';
import type { EnergyMeter } from './sensors.ts';

export interface CoreEnergySensor {
  readonly gap: Gap | null;
  /** Sibling threads share one counter, so take one CPU of each core. Sampling wakes it. */
  meter(cpu: number): EnergyMeter | null;
}

function absent(reason: string, remedy: string): CoreEnergySensor {
  return { gap: { feature: 'core-power', reason, remedy }, meter: () => null };
}

export async function openCoreEnergy(host: Host, identity: CpuIdentity, probeCpu: number): Promise<CoreEnergySensor> {
  if (!isBareZen(identity)) {
    return absent('This CPU does not count energy by core.', 'It needs an AMD Zen CPU outside a virtual machine.');
  }
  const units = await readMsr(host, probeCpu, MSR.energyUnit);
  if (units === null) return absent("The cores' energy counters cannot be read.", MSR_REMEDY);
  const unitJoules = 2 ** -Number((units >> 8n) & 0x1fn);
  const readJoules = async (cpu: number): Promise<number | null> => {
    const count = await readMsr(host, cpu, MSR.coreEnergy);
    return count === null ? null : Number(BigInt.asUintN(32, count)) * unitJoules;
  };
  const rangeJoules = 2 ** 32 * unitJoules;
  return {
    gap: null,
    meter: (cpu) => new WrappingEnergyMeter(host.clock, [{ rangeJoules, readJoules: () => readJoules(cpu) }]),
  };
}
