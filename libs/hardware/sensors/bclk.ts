import type { Gap } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import type { CpuIdentity } from '../machine/cpuinfo.ts';
import { isBareZen, MSR, MSR_REMEDY, nominalMhz, readMsr } from './msr.ts';
import { rounded } from './numbers.ts';

export const NOMINAL_BCLK_MHZ = 100;
const PLAUSIBLE_MHZ = { min: 80, max: 160 };

export function noBclk(identity: CpuIdentity): Gap {
  const remedy = isBareZen(identity) ? MSR_REMEDY : 'It needs an AMD Zen CPU outside a virtual machine.';
  return { feature: 'bclk', reason: "The base clock cannot be estimated without the CPU's first P-state.", remedy };
}

/** The time stamp counter runs at the first P-state's multiple of BCLK, and BogoMIPS is twice its rate. */
export async function estimateBclkMhz(host: Host, identity: CpuIdentity, cpu: number): Promise<number | null> {
  if (!isBareZen(identity) || identity.bogomips === null) return null;
  const baseMhz = nominalMhz(identity, await readMsr(host, cpu, MSR.basePstate));
  const mhz = baseMhz === null ? 0 : (NOMINAL_BCLK_MHZ * identity.bogomips) / 2 / baseMhz;
  return mhz >= PLAUSIBLE_MHZ.min && mhz <= PLAUSIBLE_MHZ.max ? rounded(mhz, 1) : null;
}
