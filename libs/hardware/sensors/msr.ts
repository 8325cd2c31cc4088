import { orAbsent } from '../host/errno.ts';
import type { Host } from '../host/host.ts';
import { type CpuIdentity, isAmd } from '../machine/cpuinfo.ts';

export const MSR = {
  tsc: 0x10,
  mperf: 0xe7,
  aperf: 0xe8,
  basePstate: 0xc0010064,
  currentPstate: 0xc0010293,
  energyUnit: 0xc0010299,
  coreEnergy: 0xc001029a,
} as const;

export const MSR_REMEDY = 'Run modprobe msr, and run as root with CAP_SYS_RAWIO.';

const PLAUSIBLE_MHZ = { min: 400, max: 8000 };

const multiplierAndDivider = (bits: number): number => (200 * (bits & 0xff)) / ((bits >>> 8) & 0x3f);
/** By family. */
const PSTATE_MHZ = new Map<number | null, (bits: number) => number>([
  [0x17, multiplierAndDivider],
  [0x19, multiplierAndDivider],
  [0x1a, (bits) => 5 * (bits & 0xfff)],
]);

export const isZen = (identity: CpuIdentity): boolean => isAmd(identity) && PSTATE_MHZ.has(identity.family);

/** A hypervisor makes up the registers that it does not pass on. */
export const isBareZen = (identity: CpuIdentity): boolean => isZen(identity) && !identity.flags.has('hypervisor');

/** The kernel runs the read on that CPU, which wakes it. */
export async function readMsr(host: Host, cpu: number, address: number): Promise<bigint | null> {
  const bytes = await orAbsent(host.files.readAt(`/dev/cpu/${cpu}/msr`, address, 8));
  return bytes?.length === 8 ? Buffer.from(bytes).readBigUInt64LE() : null;
}

/** A P-state register's clock, if BCLK is 100 MHz. */
export function nominalMhz({ family }: CpuIdentity, pstate: bigint | null): number | null {
  const mhz = (pstate === null ? null : PSTATE_MHZ.get(family)?.(Number(BigInt.asUintN(32, pstate)))) ?? 0;
  return mhz >= PLAUSIBLE_MHZ.min && mhz <= PLAUSIBLE_MHZ.max ? mhz : null;
}
