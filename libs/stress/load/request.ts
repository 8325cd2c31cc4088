import type { Offsets, Trial } from '#libs/contracts';
import type { Host, Machine, Sensors } from '#libs/hardware';
import type { Toolbox } from '../backends/toolbox.ts';
import type { KernelWatch } from '../kernel/watch.ts';

export interface LoadRequest {
  readonly host: Host;
  readonly machine: Machine;
  readonly sensors: Sensors;
  readonly kernel: KernelWatch;
  readonly toolbox: Toolbox;
  readonly trial: Trial;
  /** Names the trial and the offsets in force, so that a machine check that is logged late can find them. */
  readonly order?: { readonly runId: string; readonly orderId: string; readonly offsets: Offsets | null };
  readonly signal?: AbortSignal;
}
