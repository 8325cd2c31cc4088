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

/** Fetch, data cache, TLB and L2. Higher banks are shared, and differ by model. */
const INTEL_CORE_BANKS = [0, 1, 2, 3];
/** The error code 000F 0000 1MMM CCCC is a memory controller's. */
const INTEL_MEMORY_CODE = { mask: 0xef80n, value: 0x80n };
/** Software-recoverable, action required: the core has read poisoned data. */
const INTEL_ACTION_REQUIRED = 3n << 55n;

/** Intel has no IPID, and counts corrected errors in the bits where AMD has deferred and poison. */
export function readIntelBank({ bank, status }: Omit<BankRegisters, 'ipid'>): BankReading {
  const bits = status ?? 0n;
  const corrected = ((bits >> STATUS_BITS.uncorrected) & 1n) === 0n;
  if ((bits & INTEL_MEMORY_CODE.mask) === INTEL_MEMORY_CODE.value) {
    return { unit: 'memory', origin: 'platform', corrected };
  }
  if (bank === null || !INTEL_CORE_BANKS.includes(bank)) return { unit: 'unknown', origin: 'processor', corrected };
  const isPoison = (bits & INTEL_ACTION_REQUIRED) === INTEL_ACTION_REQUIRED;
  return { unit: 'core', origin: isPoison ? 'platform' : 'core', corrected };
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
