import type { Dimm, Gap, MemoryReport } from '#libs/contracts';
import { orAbsent } from '../host/errno.ts';
import type { Host } from '../host/host.ts';
import { runToEnd } from '../host/run-to-end.ts';
import { DMI_TYPE, type DmiRecord, parseDmiRecords } from './dmi-records.ts';
import { makerOf } from './makers.ts';

const DMIDECODE_ARGS = Object.values(DMI_TYPE).flatMap((type) => ['--type', String(type)]);
const TIMEOUT_SECONDS = 5;

const PLACEHOLDER = /^(unknown|not specified|not provided|undefined|none|n\/a|no dimm|<bad index>|)$/i;
/** dmidecode has always meant powers of two, and says so from 3.7. */
const MIB_BY_PREFIX: Readonly<Record<string, number>> = { K: 1 / 1024, M: 1, G: 1024, T: 1024 ** 2 };

export type DmiMemory = Pick<MemoryReport, 'slots' | 'errorCorrection' | 'agesa' | 'dimms'>;

const rawField = ({ fields }: DmiRecord, key: string): string => fields.find(([name]) => name === key)?.[1] ?? '';

function textField(record: DmiRecord, key: string): string | null {
  const value = rawField(record, key);
  return PLACEHOLDER.test(value) ? null : value;
}

function numberField(record: DmiRecord, key: string, pattern: RegExp): number | null {
  return Number(pattern.exec(rawField(record, key))?.[1]) || null;
}

function sizeMib(record: DmiRecord): number | null {
  const [, count, prefix = ''] = /^(\d{1,9}) ([KMGT])i?B$/i.exec(rawField(record, 'Size')) ?? [];
  return Number(count) * (MIB_BY_PREFIX[prefix.toUpperCase()] ?? 0) || null;
}

function manufacturer(record: DmiRecord): string | null {
  const [, bank, code] =
    /^Bank (\d{1,3}), Hex 0x([0-9A-F]{2})$/i.exec(rawField(record, 'Module Manufacturer ID')) ?? [];
  return textField(record, 'Manufacturer') ?? (code ? makerOf(Number(bank), Number.parseInt(code, 16)) : null);
}

function dimmOf(record: DmiRecord): Dimm {
  // Old versions print the same figure as MHz.
  const rate = (key: string): number | null => numberField(record, key, /^(\d{1,6}) (MT\/s|MHz)$/);
  return {
    locator: textField(record, 'Locator'),
    bank: textField(record, 'Bank Locator'),
    sizeMib: sizeMib(record),
    type: textField(record, 'Type'),
    manufacturer: manufacturer(record),
    partNumber: textField(record, 'Part Number'),
    ranks: numberField(record, 'Rank', /^(\d{1,2})$/),
    ratedMts: rate('Speed'),
    runningMts: rate('Configured Memory Speed') ?? rate('Configured Clock Speed'),
    configuredVolts: numberField(record, 'Configured Voltage', /^(\d(\.\d+)?) V$/),
  };
}

export function describeDmiMemory(records: readonly DmiRecord[]): DmiMemory {
  const ofType = (type: number): DmiRecord[] => records.filter((record) => record.type === type);
  // Some boards list their firmware's flash chip as memory.
  const slots = ofType(DMI_TYPE.memoryDevice).filter((record) => rawField(record, 'Type') !== 'Flash');
  const array = ofType(DMI_TYPE.memoryArray).find((record) => rawField(record, 'Use') === 'System Memory');
  const agesa = ofType(DMI_TYPE.additional).flatMap(({ fields }) => fields)[0]?.[1];
  return {
    slots: slots.length || null,
    errorCorrection: (array && rawField(array, 'Error Correction Type')) || null,
    agesa: agesa?.replace(/^AGESA(!V\d+)?:? */, '') || null,
    dimms: slots.filter((record) => sizeMib(record) !== null || rawField(record, 'Size') === 'Unknown').map(dimmOf),
  };
}

/** Its output is never quoted in a gap, because it holds serial numbers. */
export async function runDmidecode(host: Host): Promise<{ records: DmiRecord[]; gap: Gap | null }> {
  const absent = (reason: string, remedy: string): { records: []; gap: Gap } => ({
    records: [],
    gap: { feature: 'dimms', reason, remedy },
  });
  // A user's search path often lacks sbin.
  const program = (await host.processes.find('dmidecode')) ?? (await host.processes.find('/usr/sbin/dmidecode'));
  if (program === null) return absent('dmidecode is not installed.', 'Run apt install dmidecode.');
  const ran = await orAbsent(runToEnd(host, { program, args: DMIDECODE_ARGS }, TIMEOUT_SECONDS));
  const records = ran?.exit.code === 0 ? parseDmiRecords(ran.lines) : [];
  if (records.some(({ type }) => type === DMI_TYPE.memoryDevice)) return { records, gap: null };
  if (ran?.lines.some((line) => /Permission denied|Operation not permitted/.test(line))) {
    return absent("dmidecode may not read the firmware's tables.", 'Run as root.');
  }
  return absent('dmidecode lists no memory slot.', 'Run dmidecode --type 17 as root to see why.');
}
