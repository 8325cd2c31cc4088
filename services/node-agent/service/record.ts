import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import {
  type BackOff,
  CoreId,
  NO_PROFILE,
  Offsets,
  ProfileInService,
  QUARANTINE_AFTER_CRASHES,
  ServiceNotice,
  ServiceStatus,
  type ServiceStep,
} from '#libs/contracts';

/** Whose offsets the SMU holds. `trial` lasts between a job's trials, and `foreign` is another program's. */
const Holder = z.enum(['baseline', 'profile', 'trial', 'hand', 'foreign']);
export type Holder = z.infer<typeof Holder>;

/** The journal's part about the profile in service. */
export const ServiceRecord = z.object({
  current: ProfileInService.nullable().default(null),
  /** What a rollback returns to. */
  previous: ProfileInService.nullable().default(null),
  /** Synced before each write, since only a crash under `profile` is held against the profile. */
  holder: Holder.default('baseline'),
  /** What was last written for the profile in this boot. Under `hand`, only the cores that still hold it. */
  written: Offsets.nullable().default(null),
  /** The cores that a stress run or a check is loading. */
  loaded: z.array(CoreId).default([]),
  /** The kernel's time stamp on the latest machine check that has been dealt with. */
  checkedToSeconds: z.number().default(-1),
  /** How long this boot had spent suspended at the last look. */
  sleptMs: z.number().default(0),
  baselineCrashes: z.array(z.string()).default([]),
  status: ServiceStatus.default(NO_PROFILE),
  /** Steps that the controller may not have heard of yet. */
  outbox: z.array(ServiceNotice).default([]),
});
export type ServiceRecord = z.output<typeof ServiceRecord>;

/** The oldest go first. The latest status is always among the rest. */
const MAX_UNSENT = 128;

export function telling(record: ServiceRecord, step: ServiceStep): ServiceRecord {
  return { ...record, outbox: [...record.outbox, { id: randomUUID(), step }].slice(-MAX_UNSENT) };
}

export function backingOff(record: ServiceRecord, backOff: BackOff, detail: string): ServiceRecord {
  const { current } = record;
  if (current === null) throw new TypeError('There is no profile to back off.');
  return telling(
    { ...record, current: { ...current, backOffs: [...current.backOffs, backOff] } },
    { type: 'ProfileBackedOff', rolloutId: current.rolloutId, backOff, detail },
  );
}

/** Without the crashes that `isExcused` picks by their boot. Back-offs for other faults stay. */
export function excusing(
  record: ServiceRecord,
  isExcused: (bootId: string, provisional: boolean) => boolean,
): ServiceRecord {
  const stands = ({ cause, bootId, provisional }: BackOff): boolean =>
    cause !== 'crash' || !isExcused(bootId, provisional);
  const { current, baselineCrashes } = record;
  return {
    ...record,
    current: current && { ...current, backOffs: current.backOffs.filter(stands) },
    baselineCrashes: baselineCrashes.filter((bootId) => !isExcused(bootId, true)),
  };
}

/** The part of `written` that `stays` picks, or null if that is no core. */
export function stillWritten(
  { holder, written }: ServiceRecord,
  stays: (core: string, offset: number) => boolean,
): Offsets | null {
  if (holder === 'baseline' || holder === 'trial') return null;
  const kept = Object.entries(written ?? {}).filter(([core, offset]) => stays(core, offset));
  return kept.length === 0 ? null : Object.fromEntries(kept);
}

/** Whether that core, or with null every core, is at the profile's offset. */
export function isOnProfile({ holder, written }: ServiceRecord, core: number | null): boolean {
  return holder === 'profile' || (holder === 'hand' && core !== null && written?.[core] !== undefined);
}

export const isQuarantined = ({ baselineCrashes }: ServiceRecord): boolean =>
  baselineCrashes.length >= QUARANTINE_AFTER_CRASHES;
