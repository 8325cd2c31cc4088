import type {
  Crash,
  Inventory,
  Offsets,
  PauseCause,
  PendingWork,
  Qualification,
  SessionEnding,
  SessionEvent,
  SessionStatus,
  TuningOptions,
  WarmStart,
} from '#libs/contracts';
import type { Qualifying } from '../qualify/qualifying.ts';
import { STRATEGIES } from '../strategies.ts';
import type { Strategy } from '../strategy.ts';

export type EventOf<Type extends SessionEvent['type']> = Extract<SessionEvent, { type: Type }>;

export interface SessionState {
  /** Empty until the session is created, as are `host` and `campaignId`. */
  readonly id: string;
  readonly host: string;
  readonly campaignId: string;
  readonly options: TuningOptions;
  readonly revalidates: EventOf<'SessionCreated'>['revalidates'];
  readonly warmStart: WarmStart | null;
  readonly emulated: boolean;
  readonly status: SessionStatus;
  readonly pauseCause: PauseCause | null;
  readonly reason: string | null;
  readonly profile: Offsets | null;

  /** The latest that was found in the session's own context. */
  readonly inventory: Inventory | null;
  readonly needsInspection: boolean;
  /** Why the latest inspection rules this host out. */
  readonly unfitness: string | null;
  /** Set while the host proves itself. The strategy sees none of those trials. */
  readonly qualifying: Qualifying | null;
  readonly qualification: Qualification | null;
  /** Whether a qualification, this session's or an earlier one, saw the voltage follow the offsets. */
  readonly offsetsProved: boolean;
  /** The strategy's own state. Null until a host has passed inspection. */
  readonly search: unknown;

  readonly orders: number;
  readonly pending: PendingWork | null;
  /** Of the latest trial that was ordered. */
  readonly purpose: string;
  readonly failureChance: number | null;
  readonly crashes: readonly Crash[];
  /** Host crashes in a row with no offset below its baseline. */
  readonly baselineCrashes: number;
  /** Whether the search has met such a crash: in a trial that it ran, or as one that it had to skip. */
  readonly metBaselineCrash: 'own' | 'remembered' | null;
  /** Orders since the last evidence that went wrong, and that were cut short from outside. */
  readonly faults: number;
  readonly interruptions: number;

  readonly hostSeconds: number;
  readonly reboots: number;
  readonly trials: number;
  readonly failures: number;
}

export function hasEnded({ status }: SessionState): boolean {
  return status !== 'queued' && status !== 'running' && status !== 'paused';
}

/** Every ending but `completed` has a reason and no profile. */
export function ended(status: Exclude<SessionEnding, 'completed'>, reason: string): SessionEvent {
  return { type: 'SessionEnded', status, reason, offsets: null };
}

/** A pause that ends by itself gives way to one that waits for an operator, or it would cancel that one too. */
export function pause(state: SessionState, cause: PauseCause, reason: string): SessionEvent[] {
  const takesOver = state.pauseCause === 'host-silent' && cause !== 'host-silent';
  return state.status !== 'paused' || takesOver ? [{ type: 'SessionPaused', cause, reason }] : [];
}

export function strategyOf(state: SessionState): Strategy<unknown> {
  return STRATEGIES[state.options.strategy];
}

/** The order that is out and unreported. */
export function pendingSessionWork(state: SessionState): PendingWork | null {
  return state.pending;
}
