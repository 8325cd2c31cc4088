import type { Logger } from '#libs/runtime';
import type { Assignment } from '../work/worker.ts';
import type { Neighbour } from './neighbour.ts';

const RETRY_SECONDS = 30;

export interface LoanOptions {
  readonly neighbour: Neighbour;
  /** Without it, only the controller ends a loan. */
  readonly idleSeconds: number | undefined;
  /** False while trial offsets may still be in force. */
  readonly isFit: () => boolean;
  readonly log: Logger;
  readonly stopping: AbortSignal;
}

/** Says when a host goes back to its other users: once the controller lets go, or has sent no order for a while. */
export class Loan {
  private turns: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private orders = 0;

  constructor(private readonly options: LoanOptions) {
    // The agent may be stopping for a reboot, in the middle of a session.
    options.stopping.addEventListener('abort', () => clearTimeout(this.timer));
    this.endIn(options.idleSeconds);
  }

  /** Keeps the host for as long as `work` takes. */
  async during<Result>(work: () => Promise<Result>): Promise<Result> {
    this.orders++;
    clearTimeout(this.timer);
    try {
      return await work();
    } finally {
      this.endIn(this.options.idleSeconds);
    }
  }

  /** Throws to refuse the work. */
  prepareFor(assignment: Assignment, signal: AbortSignal): Promise<void> {
    return this.inTurn(() => this.options.neighbour.prepareFor(assignment, signal));
  }

  /** Keeps trying, until it works or another order comes. */
  async end(): Promise<void> {
    const { neighbour, isFit, log, stopping } = this.options;
    const { orders } = this;
    clearTimeout(this.timer);
    await this.inTurn(async () => {
      if (isFit() && !stopping.aborted) await neighbour.giveBack(stopping);
    }).catch((error) => log.warn({ err: error }, 'could not give the host back'));
    if (orders === this.orders) this.endIn(RETRY_SECONDS);
  }

  private endIn(seconds: number | undefined): void {
    const { neighbour, stopping } = this.options;
    clearTimeout(this.timer);
    if (seconds === undefined || !neighbour.owesUndrain || stopping.aborted) return;
    this.timer = setTimeout(() => void this.end(), seconds * 1000);
  }

  private inTurn(task: () => Promise<void>): Promise<void> {
    const done = this.turns.then(task);
    this.turns = done.catch(() => {});
    return done;
  }
}
