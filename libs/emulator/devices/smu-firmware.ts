import type { Core } from '#libs/contracts';
import { generationOf } from '../fleet/cpu-models.ts';
import type { SmuOperation } from '../fleet/smu-operations.ts';
import type { Board } from './device.ts';
import { type Limit, type Mailbox, operationOf, SMU_GENERATIONS, type SmuGeneration } from './smu-generations.ts';

export const STATUS_OK = 0x01;
const STATUS_FAILED = 0xff;
const STATUS_UNKNOWN_COMMAND = 0xfe;

const NO_REGISTER = 0xffff_ffff;
/** What real firmware chooses on entering OC mode is not known. */
const FIRST_OC_VOLTS = 1.1;

const hex = (value: number): string => `0x${value.toString(16)}`;

/** The SMU itself, which always tells the truth. What the driver makes of its answers is in ryzen-smu.ts. */
export class SmuFirmware {
  private readonly registers = new Map<number, number>();
  private readonly generation: SmuGeneration;

  constructor(private readonly board: Board) {
    const { dies } = board.spec.model;
    this.generation = SMU_GENERATIONS[generationOf(board.spec.model)];
    for (const address of Object.values(this.generation.responseRegisters)) this.registers.set(address, STATUS_OK);
    if (this.generation.fuses === undefined) return;
    const { dies: dieFuse, cores: coreFuse } = this.generation.fuses;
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
    this.registers.set(this.generation.responseRegisters.rsmu, STATUS_OK);
  }

  /** The reply is null for a command that was refused. */
  send(mailbox: Mailbox, id: number, argument: number): { status: number; reply: number | null } {
    const { spec, smuRecord, faults } = this.board;
    const name = operationOf(generationOf(spec.model), mailbox, id);
    if (name === null) smuRecord.addFault(`${mailbox} ${hex(id)} is not a command to send to this chip`);
    const reply = name === null || faults.refuseSmu.includes(name) ? null : this.run(name, argument);
    const status = name === null ? STATUS_UNKNOWN_COMMAND : reply === null ? STATUS_FAILED : STATUS_OK;
    this.registers.set(this.generation.responseRegisters[mailbox], status);
    smuRecord.addCommand({ mailbox, id, name, argument, accepted: reply !== null });
    return { status, reply };
  }

  private run(name: SmuOperation, argument: number): number | null {
    const { board } = this;
    switch (name) {
      case 'test':
        return argument + 1;
      case 'version':
        return board.spec.model.smuFirmware.split('.').reduce((word, part) => word * 256 + Number(part), 0);
      case 'getFastestCore':
        return this.fastestCore();
      case 'getParameters':
        // Overclockable, and with PBO.
        return 0b11;
      case 'getCo':
        return (
          board.smu.offsets[this.addressedBy(this.generation.isApu ? argument << 20 : argument)[0]?.core ?? -1] ?? null
        );
      case 'setCo':
        return this.setOffsets(name, argument, this.addressedBy(argument));
      case 'setAllCo':
        return this.setOffsets(name, argument, board.cores);
      case 'getScalar':
        return new Uint32Array(Float32Array.of(board.smu.oc ? 0 : board.smu.scalar).buffer)[0] ?? 0;
      case 'getBoost':
        return board.smu.boostMhz;
      case 'setScalar':
        board.changeSmu({ scalar: argument / 100 });
        return 0;
      case 'setBoost':
        board.changeSmu({ boostMhz: argument & 0xfffff });
        return 0;
      case 'enableOc':
      case 'disableOc':
        return this.switchOcMode(name === 'enableOc');
      case 'setAllMhz':
      case 'setCoreMhz':
        return this.setClocks(argument & 0xfffff, name === 'setAllMhz' ? board.cores : this.addressedBy(argument));
      case 'setVid':
      case 'setSocVid':
        return this.setVolts(name, this.generation.voltsOfVid(argument));
      default:
        return this.setLimit(name, argument);
    }
  }

  /** The last core, so that a reader who takes a slot for a core id is found out. */
  private fastestCore(): number {
    const { ccd = 0, slot = 0 } = this.board.cores.at(-1) ?? {};
    return (ccd << 16) | (slot ?? 0);
  }

  private switchOcMode(isOn: boolean): number {
    const { cores, smu, spec } = this.board;
    const mhz = Object.fromEntries(cores.map(({ core }) => [core, spec.model.clocks.baseMhz]));
    this.board.changeSmu(isOn ? { oc: smu.oc ?? { mhz, volts: FIRST_OC_VOLTS } } : { oc: null, scalar: 1 });
    return 0;
  }

  private setClocks(mhz: number, cores: readonly Core[]): number | null {
    const { oc } = this.board.smu;
    if (oc === null || cores.length === 0 || mhz < 400 || mhz > 7000) {
      return this.mistake(`${mhz} MHz: not in OC mode, a dead slot or a senseless clock`);
    }
    const clocks = Object.fromEntries(cores.map(({ core }) => [core, mhz]));
    this.board.changeSmu({ oc: { ...oc, mhz: { ...oc.mhz, ...clocks } } });
    return 0;
  }

  private setVolts(name: 'setVid' | 'setSocVid', volts: number): number | null {
    const { oc } = this.board.smu;
    if (volts < 0.6 || volts > (name === 'setVid' ? 1.5 : 1.25)) return this.mistake(`${name} to ${volts} V`);
    if (name === 'setSocVid') this.board.changeSmu({ socVolts: volts });
    else if (oc === null) return this.mistake('setVid outside OC mode');
    else this.board.changeSmu({ oc: { ...oc, volts } });
    return 0;
  }

  private mistake(description: string): null {
    this.board.smuRecord.addFault(description);
    return null;
  }

  /** Empty for a dead slot. */
  private addressedBy(argument: number): Core[] {
    return this.board.cores.filter(({ ccd, slot }) => ccd === argument >>> 28 && slot === ((argument >>> 20) & 0xff));
  }

  private setOffsets(name: SmuOperation, argument: number, cores: readonly Core[]): number | null {
    const { spec, faults, smu, smuRecord } = this.board;
    const offset = (argument << 16) >> 16;
    if (cores.length === 0 || offset < spec.model.offsetRange.min || offset > spec.model.offsetRange.max) {
      return this.mistake(`${name} ${hex(argument)}: dead slot or offset out of range`);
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
    const taken = limit.endsWith('Amps') ? Math.min(value, this.board.faults.boardLimitAmps ?? value) : value;
    this.board.changeSmu({ limits: { ...this.board.smu.limits, [limit]: taken } });
    return 0;
  }
}
