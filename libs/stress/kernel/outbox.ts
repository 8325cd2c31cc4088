import type { LoggedMachineCheck } from '#libs/contracts';

export type SeenMachineCheck = Omit<LoggedMachineCheck, 'bootId'>;

/** A bad DIMM can log errors without end, and the event log keeps all that it is given. */
const MAX_AN_HOUR_FOR_A_BANK = 16;
const MAX_WAITING = 512;
const MAX_OF_CORES = 64;

/** Machine checks on their way to the host's stream. */
export class Outbox {
  /** The latest that name a core. They stay after `take`. */
  readonly ofCores: SeenMachineCheck[] = [];
  private readonly waiting: SeenMachineCheck[] = [];
  private readonly counts = new Map<string, number>();
  private hour = 0;

  add(check: SeenMachineCheck): void {
    if (check.blamedCore !== null && this.ofCores.push(check) > MAX_OF_CORES) this.ofCores.shift();
    const hour = Math.floor(check.uptimeSeconds / 3600);
    if (hour !== this.hour) this.counts.clear();
    this.hour = hour;
    const bank = `${check.cpu}/${check.bank}`;
    const count = this.counts.get(bank) ?? 0;
    if (count === MAX_AN_HOUR_FOR_A_BANK) return;
    this.counts.set(bank, count + 1);
    this.waiting.push(check);
    if (this.waiting.length <= MAX_WAITING) return;
    const spare = this.waiting.findIndex(({ blamedCore }) => blamedCore === null);
    this.waiting.splice(Math.max(0, spare), 1);
  }

  take(): SeenMachineCheck[] {
    return this.waiting.splice(0);
  }
}
