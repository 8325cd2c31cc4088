export interface SmuCommand {
  readonly mailbox: 'rsmu' | 'mp1' | 'hsmp';
  readonly id: number;
  /** What that id means to this chip, such as `setCo`; null when it is unknown. */
  readonly name: string | null;
  readonly argument: number;
  readonly accepted: boolean;
}

const MAX_COMMANDS = 4096;
const MAX_FAULTS = 256;

/** What the guest has sent to the SMU, over all boots. */
export class SmuRecord {
  /** Accepted CO writes, since the fault that counts them was set. */
  offsetWrites = 0;
  private readonly log: SmuCommand[] = [];
  private readonly mistakes = new Set<string>();

  get commands(): SmuCommand[] {
    return this.log.slice(-MAX_COMMANDS);
  }

  get faults(): string[] {
    return [...this.mistakes];
  }

  addCommand(command: SmuCommand): void {
    if (this.log.push(command) === 2 * MAX_COMMANDS) this.log.splice(0, MAX_COMMANDS);
  }

  addFault(description: string): void {
    if (this.mistakes.size < MAX_FAULTS) this.mistakes.add(description);
  }
}
