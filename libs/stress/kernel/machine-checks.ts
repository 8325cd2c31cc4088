import type { MachineCheck } from '#libs/contracts';
import type { KernelRecord, Machine } from '#libs/hardware';
import { quote } from '../text.ts';
import { type BankReading, readBank, readIntelBank } from './banks.ts';

export type LogLine = Pick<KernelRecord, 'text' | 'uptimeSeconds'>;

/** One machine check, gathered from its several lines. */
export interface HardwareError extends BankReading, LogLine {
  /** A `notice` only says that something was logged. `firmware` is a BERT or GHES record. */
  readonly form: 'raw' | 'decoded' | 'firmware' | 'notice';
  readonly cpu: number | null;
  readonly apicId: number | null;
  readonly bank: number | null;
  readonly status: bigint | null;
}

interface Draft extends LogLine {
  form: HardwareError['form'];
  cpu: number | null;
  apicId: number | null;
  bank: number | null;
  status: bigint | null;
  ipid: bigint | null;
  isIntel: boolean;
  /** What the text says in words, for a record without registers. */
  stated: Partial<BankReading>;
  /** Which of the bank's registers a firmware dump starts at. */
  firstRegister: number | null;
}

const RAW = /CPU (\d{1,5}): Machine Check(?: Exception)?: +[\da-f]+ Bank (\d{1,3}): ([\da-f]{16})/i;
const DECODED = /CPU:(\d{1,5})\s+(?:\([\da-f:]+\) )?MC(\d{1,3})_STATUS\[[^\]]*\]: 0x([\da-f]{16})/i;
const IPID = /\bIPID:? (?:0x)?([\da-f]{1,16})\b/i;
/** The kernel's number for Intel is 0. */
const INTEL = /\bPROCESSOR 0:[\da-f]+ /;
const SEVERITY = /(?:event severity|Error \d+, type): (\w+)/;
const SECTION = /section[_ ]type: (.*)/;
const APIC_ID = /Local APIC_ID: 0x([\da-f]{1,8})/i;
const MSR_ADDRESS = /MSR Address: 0x(c0002[\da-f]{3})\b/i;
const REGISTER_ROW = /\b([\da-f]{8}): ([\da-f]{16})(?: ([\da-f]{16}))?/i;
const NOTICE = /Machine check events logged|not syncing: .*machine check/i;
const MEMORY_NOTICE = /EDAC MC\d+: \d+ ([CU])E |Uncorrected hardware memory error/;

const FIRST_BANK_MSR = 0xc0002000;
const REGISTERS = { status: 1, ipid: 5 };
/** A notice this close to a full record announces that record. */
const NOTICE_WINDOW_SECONDS = 5;

/** Whether `parseMachineChecks` has any use for a line. */
export function isAboutMachineCheck(text: string): boolean {
  return text.includes('[Hardware Error]') || [RAW, DECODED, NOTICE, MEMORY_NOTICE].some((form) => form.test(text));
}

/** Finds every machine check once. `earlier` were reported already, and only keep their echoes out. */
export function parseMachineChecks(lines: readonly LogLine[], earlier: readonly HardwareError[] = []): HardwareError[] {
  const errors = gather(lines).map(({ stated, ipid, isIntel, firstRegister: _, ...draft }): HardwareError => {
    const reading = isIntel ? readIntelBank(draft) : readBank({ ...draft, ipid });
    return { ...draft, ...reading, ...(draft.status === null ? stated : {}) };
  });
  const all = [...earlier, ...errors];
  return errors.filter((error, index) => !all.slice(...around(earlier.length + index)).some((it) => echoes(error, it)));
}

/** An echo sits close to its original, which keeps the search linear in a log full of errors. */
function around(index: number): [start: number, end: number] {
  return [Math.max(0, index - 32), index + 32];
}

function echoes(error: HardwareError, other: HardwareError): boolean {
  if (Math.abs(error.uptimeSeconds - other.uptimeSeconds) > NOTICE_WINDOW_SECONDS) return false;
  if (error.form === 'notice') {
    return error.unit === 'memory'
      ? other.unit === 'memory' && other.form !== 'notice'
      : other.form !== 'notice' || other.unit === 'memory';
  }
  const isFuller =
    other.form !== error.form && (other.form === 'decoded' || (other.form === 'raw' && error.form === 'firmware'));
  const sameBank = other.bank === error.bank && (error.cpu ?? other.cpu) === other.cpu;
  return isFuller && sameBank && (error.status ?? other.status) === other.status;
}

function gather(lines: readonly LogLine[]): Draft[] {
  const drafts: Draft[] = [];
  let open: Draft | null = null;
  let corrected: boolean | null = null;
  const start = (form: Draft['form'], line: LogLine, known: Partial<Draft> = {}): Draft => {
    const blank = { cpu: null, apicId: null, bank: null, status: null, ipid: null, stated: {}, firstRegister: null };
    const draft = {
      ...blank,
      isIntel: false,
      form,
      text: quote(line.text),
      uptimeSeconds: line.uptimeSeconds,
      ...known,
    };
    drafts.push(draft);
    return draft;
  };
  for (const line of lines) {
    const { text } = line;
    const header = RAW.exec(text) ?? DECODED.exec(text);
    const memory = MEMORY_NOTICE.exec(text);
    if (header !== null) {
      const registers = { cpu: Number(header[1]), bank: Number(header[2]), status: BigInt(`0x${header[3]}`) };
      open = start(RAW.test(text) ? 'raw' : 'decoded', line, registers);
    } else if (memory !== null) {
      start('notice', line, { stated: { unit: 'memory', origin: 'platform', corrected: memory[1] === 'C' } });
    } else if (NOTICE.test(text)) {
      start('notice', line);
    } else if (text.includes('[Hardware Error]')) {
      const severity = SEVERITY.exec(text)?.[1];
      if (severity !== undefined) corrected = severity === 'corrected';
      const section = SECTION.exec(text)?.[1];
      if (section !== undefined || (APIC_ID.test(text) && (open?.form !== 'firmware' || open.apicId !== null))) {
        open = start('firmware', line, { stated: { corrected, ...placeOfSection(section ?? 'processor') } });
      }
      // The rest of a record whose first lines are gone still shows that there was one.
      open ??= start('notice', line);
      if (open.form !== 'notice') addDetail(open, text);
    }
  }
  return drafts;
}

function placeOfSection(section: string): Partial<BankReading> {
  if (/processor/i.test(section)) return {};
  return { unit: /memory/i.test(section) ? 'memory' : 'unknown', origin: 'platform' };
}

function addDetail(draft: Draft, text: string): void {
  draft.isIntel ||= INTEL.test(text);
  const ipid = IPID.exec(text)?.[1];
  if (ipid !== undefined) draft.ipid ??= BigInt(`0x${ipid}`);
  if (draft.form !== 'firmware') return;
  const apicId = APIC_ID.exec(text)?.[1];
  if (apicId !== undefined) draft.apicId = Number.parseInt(apicId, 16);
  const address = MSR_ADDRESS.exec(text)?.[1];
  if (address !== undefined && draft.bank === null) {
    const offset = Number.parseInt(address, 16) - FIRST_BANK_MSR;
    draft.bank = offset >> 4;
    draft.firstRegister = offset & 0xf;
  }
  const [, rowBytes, ...values] = REGISTER_ROW.exec(text) ?? [];
  if (rowBytes === undefined || draft.firstRegister === null) return;
  const rowStart = draft.firstRegister + Number.parseInt(rowBytes, 16) / 8;
  for (const name of ['status', 'ipid'] as const) {
    const value = values[REGISTERS[name] - rowStart];
    if (value !== undefined) draft[name] ??= BigInt(`0x${value}`);
  }
}

/** Places an error on this machine's CPUs and cores. */
export function locate(error: HardwareError, machine: Machine): MachineCheck {
  const cpu = error.cpu ?? (error.apicId === null ? null : (machine.apicIds.get(error.apicId) ?? null));
  const core =
    cpu === null || error.origin !== 'core' ? undefined : machine.cores.find(({ cpus }) => cpus.includes(cpu));
  return { cpu, bank: error.bank, unit: error.unit, corrected: error.corrected, blamedCore: core?.core ?? null };
}
