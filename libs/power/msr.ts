import type { Gap } from '#libs/contracts';
import { type Host, orAbsent } from '#libs/hardware';

/** The only registers that power settings touch. */
export const MSRS = {
  pmLogicalId: 0x54,
  fsbFreq: 0xcd,
  platformInfo: 0xce,
  pkgCstConfigControl: 0xe2,
  energyPerfBias: 0x1b0,
  powerCtl: 0x1fc,
  pmEnable: 0x770,
  hwpCapabilities: 0x771,
  hwpRequestPkg: 0x772,
  hwpRequest: 0x774,
} as const;
export type MsrName = keyof typeof MSRS;

export const MSR_GAP: Gap = {
  feature: 'MSRs',
  reason: 'The MSR device cannot be read, so what only the registers tell is left out.',
  remedy: 'Run modprobe msr, and run as root.',
};

const MSR_BYTES = 8;

export async function readMsr(host: Host, cpu: number, name: MsrName): Promise<bigint | null> {
  const bytes = await orAbsent(host.files.readAt(`/dev/cpu/${cpu}/msr`, MSRS[name], MSR_BYTES));
  return bytes?.length === MSR_BYTES ? new DataView(bytes.buffer, bytes.byteOffset).getBigUint64(0, true) : null;
}

/** Changes some bits, and keeps the rest as they are now. */
export async function updateMsr(
  host: Host,
  cpu: number,
  name: MsrName,
  edit: (value: bigint) => bigint,
): Promise<void> {
  const path = `/dev/cpu/${cpu}/msr`;
  const bytes = Buffer.from(await host.files.readAt(path, MSRS[name], MSR_BYTES));
  bytes.writeBigUInt64LE(edit(bytes.readBigUInt64LE()));
  await host.files.write(path, bytes, MSRS[name]);
}
