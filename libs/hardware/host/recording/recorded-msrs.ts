import { join } from 'node:path';
import { InputError } from '#libs/contracts';
import { errno, readPart } from './recorded-tree.ts';

export const MSR_FILE = 'msr/msr.txt';
const MSR_BYTES = 8;
const PKG_CST_CONFIG_CONTROL = 0xe2;
const CFG_LOCK = 1n << 15n;
const LOCKED_BITS = 0xffffn;
/** PM_LOGICAL_ID, FSB_FREQ, PLATFORM_INFO and HWP_CAPABILITIES. */
const READ_ONLY = new Set([0x54, 0xcd, 0xce, 0x771]);

/** Throws where the processor would fault. */
export function checkMsrWrite(path: string, address: number, before: bigint, after: bigint): void {
  const isLocked = address === PKG_CST_CONFIG_CONTROL && (before & CFG_LOCK) !== 0n;
  if (READ_ONLY.has(address) || (isLocked && ((before ^ after) & LOCKED_BITS) !== 0n)) throw errno('EIO', path);
}

/** The recorded registers. The processor faults on any other, which the msr driver reports as EIO. */
export class RecordedMsrs {
  private readonly lines = new Map<number, string>();
  private readonly registers = new Map<number, Map<number, bigint>>();

  constructor(private readonly folder: string) {
    for (const untrimmed of (readPart(folder, MSR_FILE) ?? '').split('\n')) {
      const line = untrimmed.trim();
      if (line === '' || line.startsWith('#')) continue;
      const [prefix] = /^[\da-f]+:/i.exec(line) ?? [];
      if (prefix === undefined) throw this.damaged(line);
      this.lines.set(Number.parseInt(prefix, 16), line.slice(prefix.length));
    }
  }

  get isEmpty(): boolean {
    return this.lines.size === 0;
  }

  read(path: string, cpu: number, address: number): Uint8Array {
    const value = this.register(address).get(cpu);
    if (value === undefined) throw errno('EIO', path);
    const bytes = new Uint8Array(MSR_BYTES);
    new DataView(bytes.buffer).setBigUint64(0, value, true);
    return bytes;
  }

  write(path: string, cpu: number, address: number, data: Buffer): void {
    if (data.length !== MSR_BYTES) throw errno('EINVAL', path);
    const register = this.register(address);
    const [before, after] = [register.get(cpu), data.readBigUInt64LE()];
    if (before === undefined) throw errno('EIO', path);
    checkMsrWrite(path, address, before, after);
    register.set(cpu, after);
  }

  private register(address: number): Map<number, bigint> {
    let register = this.registers.get(address);
    if (register) return register;
    register = new Map();
    for (const pair of this.lines.get(address)?.match(/\S+/g) ?? []) {
      const [, cpu, value] = /^(\d+)\|([\da-f]{1,16})$/i.exec(pair) ?? [];
      if (value === undefined) throw this.damaged(pair);
      register.set(Number(cpu), BigInt(`0x${value}`));
    }
    this.registers.set(address, register);
    return register;
  }

  private damaged(text: string): InputError {
    const file = join(this.folder, MSR_FILE);
    return new InputError(`${file}: a line must be ADDRESS:CPU|VALUE CPU|VALUE…, but one has "${text.slice(0, 40)}".`);
  }
}
