import { errno } from '../machine/errno.ts';
import { type Board, type Device, logicalCpus } from './device.ts';

const TSC = 0x10;
const MPERF = 0xe7;
const APERF = 0xe8;
const P0_DEFINITION = 0xc001_0064;
const CURRENT_PSTATE = 0xc001_0293;
const RAPL_UNITS = 0xc001_0299;
const CORE_ENERGY = 0xc001_029a;
const PACKAGE_ENERGY = 0xc001_029b;
/** Bits 12:8 say that energy counts in 2^-16 joules. */
const UNITS = 0xa1000n;
const PSTATE_ENABLED = 1n << 63n;

export const msr: Device = (tree, board) => {
  for (const { cpu } of logicalCpus(board)) {
    const path = `/dev/cpu/${cpu}/msr`;
    const readAt = (address: number, lengthBytes: number): Uint8Array => {
      if (lengthBytes % 8 !== 0) throw errno('EINVAL', path);
      const value = registerValue(board, cpu, address);
      if (value === null) throw errno('EIO', path);
      const bytes = Buffer.allocUnsafe(8);
      bytes.writeBigUInt64LE(value);
      return bytes;
    };
    tree.add(path, { readAt, read: () => readAt(0, 8) });
  }
};

function registerValue(board: Board, cpu: number, address: number): bigint | null {
  const { cpuid, clocks } = board.spec.model;
  const cycles = (kilocycles: number): bigint => BigInt(Math.floor(kilocycles)) * 1000n;
  switch (address) {
    case TSC:
      return cycles(board.monotonicMs() * clocks.baseMhz);
    case MPERF:
      return cycles(board.activity.awakeMs(cpu) * clocks.baseMhz);
    case APERF:
      return cycles(board.activity.kilocycles(cpu));
    case P0_DEFINITION:
      return PSTATE_ENABLED | pstate(cpuid.family, clocks.baseMhz);
    case CURRENT_PSTATE:
      return pstate(cpuid.family, board.activity.mhz(cpu));
    case RAPL_UNITS:
      return UNITS;
    case CORE_ENERGY:
      return energy(board.activity.coreJoules(cpu));
    case PACKAGE_ENERGY:
      return energy(board.activity.packageJoules());
    default:
      return null;
  }
}

/** Before family 0x1A the clock is 200 MHz times a multiplier over a divisor, here 8. Voltage bits sit above both. */
function pstate(family: number, mhz: number): bigint {
  const voltageBits = 0x0032_4000;
  return BigInt(voltageBits | (family >= 0x1a ? mhz / 5 : (8 << 8) | (mhz / 25)));
}

/** 32 bits, which start ten joules short of their wrap. */
function energy(joules: number): bigint {
  return BigInt.asUintN(32, BigInt(Math.floor((joules - 10) * 2 ** 16)));
}
