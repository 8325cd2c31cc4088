import * as z from 'zod';
import { event } from './events/event.ts';
import { HostName } from './machine.ts';
import { fields, integerBetween } from './validation.ts';

export const PowerCycleLimits = fields({
  /** It must outlast a watchdog and a reboot, and DDR5 training can take minutes. */
  silenceSeconds: integerBetween(30, 86_400).default(600),
  minIntervalSeconds: integerBetween(60, 86_400).default(900),
  maxPerDay: integerBetween(1, 100).default(24),
  maxWithoutBoot: integerBetween(1, 10).default(2),
  /** More hosts than this that fall silent at once point to the network or the mains. */
  maxSilentTogether: integerBetween(1, 10_000).default(2),
});
export type PowerCycleLimits = z.output<typeof PowerCycleLimits>;

export const PowerCycleRefusal = z.enum(['not-in-trial', 'many-silent', 'no-boot', 'daily-limit', 'too-soon']);
export type PowerCycleRefusal = z.infer<typeof PowerCycleRefusal>;

/** Part of a host's stream. None holds anything of its BMC's address or credentials. */
export const POWER_CYCLE_EVENTS = [
  /** Committed before the BMC is asked, so that the limits count an attempt that ends in a crash of ours. */
  event('PowerCycleOrdered', { jobId: z.string(), orderId: z.string(), atMs: z.number(), silentSeconds: z.number() }),
  event('HostPowerCycled', { jobId: z.string() }),
  event('PowerCycleFailed', { jobId: z.string(), reason: z.string() }),
  event('PowerCycleRefused', { jobId: z.string(), orderId: z.string(), cause: PowerCycleRefusal, reason: z.string() }),
] as const;
export type PowerCycleEvent = z.infer<(typeof POWER_CYCLE_EVENTS)[number]>;

/** `failure` is null where the hook succeeded. */
export const HookRun = z.object({ hook: z.enum(['drain', 'undrain']), failure: z.string().nullable() });
export type HookRun = z.infer<typeof HookRun>;

export const RackLimits = fields({
  rackPowerBudgetWatts: integerBetween(1, 1_000_000)
    .optional()
    .describe("most watts that a rack's CPUs may draw, with each host under test counted at its PPT"),
  rackMaxOut: integerBetween(1, 100_000).optional().describe('most hosts of a rack to have out of service at once'),
});
export type RackLimits = z.output<typeof RackLimits>;

/** A host that was admitted for a session, and the limits of that session's campaign. */
export const Outing = z.object({ host: HostName, sessionId: z.string(), limits: RackLimits });
export type Outing = z.infer<typeof Outing>;

/** A rack's stream puts admissions in a row, whichever campaign or orchestrator makes them. */
export const RackEvent = z.discriminatedUnion('type', [
  event('HostTakenOut', {
    ...Outing.shape,
    /** Hosts that were found to be back since the event before. */
    back: z.array(HostName),
    /** The rack's worst case with this host under test; null where no budget applied. */
    worstCaseWatts: z.number().nullable(),
  }),
]);
export type RackEvent = z.infer<typeof RackEvent>;
