import { hostWith, type Layout, upTo } from '../machine/machine.fixture.ts';
import { readMachine } from '../machine/machine.ts';
import type { SmuPolicy } from './capabilities.ts';
import { openSmu } from './smu.ts';

export const DRIVER = '/sys/kernel/ryzen_smu_drv';
export const FULL = upTo(8);

export const VERMEER = {
  identity: { family: 0x19, model: 0x21, brand: 'AMD Ryzen 9 5900X 12-Core Processor' },
  codename: 12,
  commands: { 'mp1_smu_cmd 35': 'set', 'mp1_smu_cmd 48': 'get' },
  fuses: [0x5d218, 0x30081d98],
};
export const RAPHAEL = {
  identity: { family: 0x19, model: 0x61, brand: 'AMD Ryzen 9 7900X 12-Core Processor' },
  codename: 20,
  commands: { 'rsmu_cmd 6': 'set', 'rsmu_cmd d5': 'get' },
  fuses: [0x5d3bc, 0x30081cd0],
};
export const GRANITE_RIDGE = {
  identity: { family: 0x1a, model: 0x44, brand: 'AMD Ryzen 9 9900X 12-Core Processor' },
  codename: 23,
  commands: RAPHAEL.commands,
  fuses: [0x5d3bc, 0x304a03dc],
};

export const words = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);

/** A chip behind the driver, with its faults. `live` has each physical CCD's slots; `layout` overrides Linux's view. */
export class Chip {
  readonly host;
  /** By `ccd/slot`. */
  readonly offsets: Record<string, number> = {};
  readonly registers = new Map<number, number>();
  readonly sent: string[] = [];
  /** Gives a status in place of running the command. */
  refuse = (_command: string, _place: string): number | null => null;
  reportsRefusals = false;
  floor = -50;
  #args = Buffer.alloc(24);
  #status = 1;
  #smn = 0;

  constructor(
    live: number[][],
    private readonly generation = VERMEER,
    layout: Partial<Layout> = {},
  ) {
    const [ccdFuse, coreFuse] = generation.fuses;
    let enabled = 0;
    for (const [ccd, slots] of live.entries()) {
      if (slots.length > 0) enabled |= 1 << ccd;
      const fuse = slots.reduce((word, slot) => word - (1 << slot), 0x3ff);
      this.registers.set(coreFuse + ccd * 2 ** 25, fuse);
      for (const slot of slots) this.offsets[`${ccd}/${slot}`] = 0;
    }
    this.registers
      .set(ccdFuse, enabled << 22)
      .set(0x03b10570, 1)
      .set(0x03b1057c, 1);
    const l3s = live.filter((slots) => slots.length > 0).map((slots, ccd) => ({ cores: upTo(slots.length, 8 * ccd) }));
    const files = {
      codename: `${generation.codename}`.padStart(2, '0'),
      version: '56.70.0\n',
      smu_args: this.#file(
        24,
        () => this.#args,
        (bytes) => bytes.copy(this.#args),
      ),
      smn: this.#file(
        4,
        () => words(this.#smn),
        (bytes) => {
          this.#smn = this.registers.get(bytes.readUInt32LE()) ?? this.#smn;
        },
      ),
      mp1_smu_cmd: this.#mailbox('mp1_smu_cmd', 0x03b1057c),
      rsmu_cmd: this.#mailbox('rsmu_cmd', 0x03b10570),
    };
    this.host = hostWith({ ...generation.identity, l3s, ...layout }).put(files, `${DRIVER}/`);
  }

  withTable(version: number, sizeBytes: number, values: Record<number, number>) {
    const floats = Object.assign(new Float32Array(sizeBytes / 4), values);
    const files = { '': Buffer.from(floats.buffer), _version: words(version), _size: words(sizeBytes, 0) };
    this.host.put(files, `${DRIVER}/pm_table`);
    return this;
  }

  async open(policy?: SmuPolicy) {
    return openSmu(this.host, await readMachine(this.host), policy);
  }

  async curve() {
    const { curve, gaps } = await this.open();
    if (curve === null) throw new Error(gaps[0].reason);
    return curve;
  }

  #file(lengthBytes: number, read: () => Buffer, take: (bytes: Buffer) => unknown) {
    const write = (bytes: Buffer) => {
      if (!this.host.locked.has(DRIVER)) throw new Error('The driver was used without its lock.');
      if (bytes.length !== lengthBytes) throw new Error(`The driver was given ${bytes.length} bytes.`);
      take(bytes);
      return lengthBytes;
    };
    return { read, write };
  }

  #mailbox(file: string, responseRegister: number) {
    const run = (bytes: Buffer) => {
      const id = `${file} ${bytes.readUInt32LE().toString(16)}`;
      const command = this.generation.commands[id] ?? id;
      const argument = this.#args.readUInt32LE();
      const place = `${argument >>> 28}/${(argument >>> 20) & 0xff}`;
      this.sent.push(`${command} ${place}`);
      this.#status = this.refuse(command, place) ?? (command !== id && place in this.offsets ? 1 : 0xff);
      if (this.registers.has(responseRegister)) this.registers.set(responseRegister, this.#status);
      if (this.#status !== 1) return;
      if (command === 'set') this.offsets[place] = Math.max(this.#args.readInt16LE(), this.floor);
      this.#args = words(command === 'get' ? this.offsets[place] : 0, 0, 0, 0, 0, 0);
    };
    return this.#file(4, () => words(this.reportsRefusals ? this.#status : 1), run);
  }
}
