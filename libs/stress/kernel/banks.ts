import type { MachineCheck } from '#libs/contracts';

/** What a machine-check bank held. Each part is null where the log does not give it. */
export interface BankRegisters {
  readonly bank: number | null;
  readonly status: bigint | null;
  readonly ipid: bigint | null;
}

/**
 * Where an error arose: in the reporting `core`, somewhere in the `processor` that cannot be narrowed to a core,
 * or on the `platform`, which no offset affects.
 */
export type Origin = 'core' | 'processor' | 'platform';

export interface BankReading {
  readonly unit: MachineCheck['unit'];
  readonly origin: Origin;
  readonly corrected: boolean | null;
}

const STATUS_BITS = { uncorrected: 61n, deferred: 44n, poison: 43n };
const HARDWARE_IDS = { processor: 0xb0, memory: 0x96, fabric: 0x2e };
/** Load-store (two versions), fetch, L2, decode, execution and floating point. */
const CORE_TYPES = [0, 0x10, 1, 2, 3, 5, 6];
const L3_TYPE = 7;
/** The same on every Zen. Higher numbers differ by model. */
const CORE_BANKS = [0, 1, 2, 3, 5, 6];

export function readBank({ bank, status, ipid }: BankRegisters): BankReading {
  const isSet = (bit: bigint): boolean => status !== null && ((status >> bit) & 1n) === 1n;
  const { unit, origin } = ipid === null || ipid === 0n ? placeByNumber(bank) : placeByIpid(ipid);
  const corrected = status === null ? null : !isSet(STATUS_BITS.uncorrected) && !isSet(STATUS_BITS.deferred);
  // A poisoned unit only read data that had gone bad elsewhere. Without the status, that cannot be ruled out.
  if (isSet(STATUS_BITS.poison)) return { unit, origin: 'platform', corrected };
  return { unit, origin: origin === 'core' && status === null ? 'processor' : origin, corrected };
}

type Place = Pick<BankReading, 'unit' | 'origin'>;

function placeByNumber(bank: number | null): Place {
  return bank !== null && CORE_BANKS.includes(bank)
    ? { unit: 'core', origin: 'core' }
    : { unit: 'unknown', origin: 'processor' };
}

function placeByIpid(ipid: bigint): Place {
  const hardwareId = Number((ipid >> 32n) & 0xfffn);
  const type = Number(ipid >> 48n);
  if (hardwareId === HARDWARE_IDS.processor) {
    if (CORE_TYPES.includes(type)) return { unit: 'core', origin: 'core' };
    return { unit: type === L3_TYPE ? 'l3' : 'unknown', origin: 'processor' };
  }
  if (hardwareId === HARDWARE_IDS.memory) return { unit: 'memory', origin: 'platform' };
  return { unit: hardwareId === HARDWARE_IDS.fabric ? 'fabric' : 'unknown', origin: 'platform' };
}
