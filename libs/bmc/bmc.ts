import { CorefleetError } from '#libs/contracts';

/** A host's baseboard management controller. Its address and credentials stay inside. */
export interface Bmc {
  /**
   * Resolves once the BMC has taken the request. A host that is switched off is left so.
   * A BMC can be slow to tell its state, so `confirm` runs after that, and throws to call the reset off.
   */
  powerCycle(signal: AbortSignal, confirm?: () => void): Promise<void>;
}

export interface Login {
  readonly user: string;
  readonly password: string;
}

/** It goes into events and logs, so it has no `cause` and quotes nothing that a BMC or a tool has said. */
export class BmcError extends CorefleetError {
  constructor(message: string) {
    super('failed', 'bmc_failed', message);
  }
}

export const switchedOff = (): BmcError =>
  new BmcError('The BMC says that the host is switched off, which no freeze does. Switch it on by hand.');

export const errorCodeOf = (error: unknown): string => String(Object(error).code ?? 'unknown error');
