import { type MachineState, saveState } from './state.ts';

const BATCH_MS = 50;

/** Decides when a machine's state goes to its file. Without a path it does nothing. */
export class StateWriter {
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly path: string | undefined,
    private readonly state: () => MachineState,
  ) {}

  saveNow(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.path !== undefined) saveState(this.path, this.state());
  }

  saveSoon(): void {
    if (this.path !== undefined) this.timer ??= setTimeout(() => this.trySave(), BATCH_MS).unref();
  }

  /** For where no caller could take the error. */
  trySave(): void {
    try {
      this.saveNow();
    } catch {
      // Every save writes everything, so the guest's next sync makes up for this one or reports the cause.
    }
  }
}
