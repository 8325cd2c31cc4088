import type { Core } from '#libs/contracts';
import type { Board } from './device.ts';
import { type Limit, type Mailbox, type Operation, operationOf, SMU_GENERATIONS } from './smu-generations.ts';

export const STATUS_OK = 0x01;
const STATUS_FAILED = 0xff;
const STATUS_UNKNOWN_COMMAND = 0xfe;

const RESPONSE_REGISTERS = { rsmu: 0x03b1_0570, mp1: 0x03b1_057c, hsmp: 0x03b1_0980 };
const NO_REGISTER = 0xffff_ffff;

const hex = (value: number): string => `0x${value.toString(16)}`;

/** The SMU itself, which always tells the truth. What the driver makes of its answers is in ryzen-smu.ts. */
export class SmuFirmware {
  private readonly registers = new Map<number, number>();

  constructor(private readonly board: Board) {
    const { dies, generation } = board.spec.model;
    const { dieFuse, coreFuse } = SMU_GENERATIONS[generation];
    for (const address of Object.values(RESPONSE_REGISTERS)) this.registers.set(address, STATUS_OK);
    this.registers.set(dieFuse, dies.length === 1 ? 0x8040_0000 : 0x00c0_0000).set(dieFuse + 4, 0x3f);
    for (const [die, { liveSlots }] of dies.entries()) {
      const deadSlots = liveSlots.reduce((bits, slot) => bits & ~(1 << slot), 0xff);
      this.registers.set(coreFuse + (die << 25), 0x300 | deadSlots);
    }
  }

  readRegister(address: number): number {
    return this.registers.get(address) ?? NO_REGISTER;
  }

  /** The driver asks for the table through the RSMU mailbox, which wipes that mailbox's last answer. */
  transferTable(): void {
    this.registers.set(RESPONSE_REGISTERS.rsmu, STATUS_OK);
  }

  /** The reply is null for a command that was refused. */
  send(mailbox: Mailbox, id: number, argument: number): { status: number; reply: number | null } {
    const { spec, smuRecord } = this.board;
    const name = operationOf(spec.model.generation, mailbox, id);
    if (name === null) smuRecord.addFault(`${mailbox} ${hex(id)} is not a command to send to this chip`);
    const reply = name === null ? null : this.run(name, argument);
    const status = name === null ? STATUS_UNKNOWN_COMMAND : reply === null ? STATUS_FAILED : STATUS_OK;
    this.registers.set(RESPONSE_REGISTERS[mailbox], status);
    smuRecord.addCommand({ mailbox, id, name, argument, accepted: reply !== null });
    return { status, reply };
  }

  private run(name: Operation, argument: number): number | null {
    const { board } = this;
    switch (name) {
      case 'test':
        return argument + 1;
      case 'version':
        return board.spec.model.smuFirmware.split('.').reduce((word, part) => word * 256 + Number(part), 0);
      case 'getFastestCore':
        return 0;
      case 'getParameters':
        // Overclockable, and with PBO.
        return 0b11;
      case 'getCo':
        return board.smu.offsets[this.addressedBy(argument)[0]?.core ?? -1] ?? null;
      case 'setCo':
        return this.setOffsets(name, argument, this.addressedBy(argument));
      case 'setAllCo':
        return this.setOffsets(name, argument, board.cores);
      case 'getScalar':
        return new Uint32Array(Float32Array.of(board.smu.scalar).buffer)[0] ?? 0;
      case 'getBoost':
        return board.smu.boostMhz;
      case 'setScalar':
        board.changeSmu({ scalar: argument / 100 });
        return 0;
      case 'setBoost':
        board.changeSmu({ boostMhz: argument & 0xfffff });
        return 0;
      default:
        return this.setLimit(name, argument);
    }
  }

  /** Empty for a dead slot. */
  private addressedBy(argument: number): Core[] {
    return this.board.cores.filter(({ ccd, slot }) => ccd === argument >>> 28 && slot === ((argument >>> 20) & 0xff));
  }

  private setOffsets(name: Operation, argument: number, cores: readonly Core[]): number | null {
    const { spec, faults, smu, smuRecord } = this.board;
    const offset = (argument << 16) >> 16;
    if (cores.length === 0 || offset < spec.model.offsetRange.min || offset > spec.model.offsetRange.max) {
      smuRecord.addFault(`${name} ${hex(argument)}: dead slot or offset out of range`);
      return null;
    }
    if (faults.refuseSetCo || smuRecord.offsetWrites >= (faults.refuseSetCoAfterWrites ?? Infinity)) return null;
    smuRecord.offsetWrites++;
    const offsets = { ...smu.offsets };
    for (const { core } of cores) offsets[core] = offset;
    this.board.changeSmu({ offsets });
    return 0;
  }

  /** Nobody knows whether firmware clamps a senseless limit, so this one takes it and leaves a note. */
  private setLimit(limit: Limit, argument: number): number {
    const [value, highest] = limit === 'temperatureCelsius' ? [argument, 115] : [argument / 1000, 1000];
    if (value < 10 || value > highest) this.board.smuRecord.addFault(`${limit} limit set to ${value}`);
    this.board.changeSmu({ limits: { ...this.board.smu.limits, [limit]: value } });
    return 0;
  }
}
