import { CorefleetError, type Gap, type SmuFeature } from '#libs/contracts';

/** Why a host cannot have a feature. `openSmu` turns it into a gap. */
export class UnsupportedError extends CorefleetError {
  constructor(
    readonly reason: string,
    readonly remedy: string,
  ) {
    super('refused', 'smu_unsupported', `${reason} ${remedy}`);
  }
}

/** An exchange with the SMU that failed, or whose answer cannot be believed. */
export class SmuError extends CorefleetError {
  constructor(
    readonly reason: string,
    readonly remedy: string,
    options?: ErrorOptions,
  ) {
    super('failed', 'smu_failed', `${reason} ${remedy}`, options);
  }
}

/** Cores before this one may have their new offsets, so the caller must restore its baseline. */
export class SmuWriteError extends CorefleetError {
  constructor(
    readonly core: number,
    readonly expected: number,
    /** Null where it could not be read. */
    readonly actual: number | null,
    cause: SmuError,
  ) {
    const state = actual === null ? 'its offset is unknown' : `it reads ${actual}`;
    const message = `Core ${core} did not take offset ${expected}: ${state}. ${cause.message}`;
    super('failed', 'smu_write_failed', message, { cause });
  }
}

export const CHECK_FIRMWARE =
  'Check that the BIOS allows Precision Boost Overdrive and Curve Optimizer, and that no other program uses the SMU.';
export const RELOAD_DRIVER = 'Reload the ryzen_smu module, and look for its errors in the kernel log.';

export function hex(value: number): string {
  return `0x${value.toString(16).toUpperCase()}`;
}

export function optInRemedy(feature: SmuFeature): string {
  return `To use it at your own risk, add ${feature} to limits.unconfirmed in the agent's config.`;
}

/** A read that fails is absent, and leaves its reason in `gaps`. */
export function orGap<Value>(read: Promise<Value>, feature: SmuFeature, gaps: Gap[]): Promise<Value | null> {
  return read.catch((error: unknown) => {
    if (!(error instanceof SmuError)) throw error;
    gaps.push({ feature, reason: error.reason, remedy: error.remedy });
    return null;
  });
}
