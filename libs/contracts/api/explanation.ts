import * as z from 'zod';
import { CoreLoad, HeldBy, LimitEstimate, Margin } from '../events/learning.ts';
import { CoreId, HostName, Offset } from '../machine.ts';
import { Verdict } from '../trial.ts';
import { StrategyName } from '../tuning-options.ts';
import { Claims, SessionStatus } from './session.ts';

export const ExplainedTrial = z.object({
  /** Counted from 1 among the session's passes and failures. */
  number: z.int(),
  /** `shared` loads several cores of one die. */
  load: z.enum([...CoreLoad.options, 'shared']),
  cores: z.array(CoreId),
  /** Of the loaded core, or the shallowest of several. */
  offset: Offset,
  /** Under load. Null where a crash took that knowledge with it. */
  seconds: z.number().nullable(),
  verdict: Verdict,
  hostCrashed: z.boolean(),
  /** The tool and what it ran, such as `mprime AVX2 SMALL, steady, all`. */
  workload: z.string(),
  /** As it was logged before the trial, from 0 to 1. */
  failureChance: z.number().nullable(),
});
export type ExplainedTrial = z.infer<typeof ExplainedTrial>;

export const CoreExplanation = z.object({
  core: CoreId,
  ccd: z.int(),
  /** In the profile; until the session completes, the best so far. */
  offset: Offset,
  /** `estimate` is its frontier. Null for a strategy that finds none. */
  limit: LimitEstimate.nullable(),
  /** That of the shallowest failure that counts against it. */
  bindingLoad: CoreLoad.nullable(),
  /** Null while nothing has failed on it and loads are still untried. */
  heldBy: HeldBy.nullable(),
  trials: z.array(ExplainedTrial),
});
export type CoreExplanation = z.infer<typeof CoreExplanation>;

export const DieExplanation = z.object({
  ccd: z.int(),
  cores: z.array(CoreId),
  /** That of its shallowest core. */
  limit: LimitEstimate.nullable(),
  trials: z.array(ExplainedTrial),
});
export type DieExplanation = z.infer<typeof DieExplanation>;

/** Load that ran with no failure at some offsets or deeper ones. */
export const CleanRun = z.object({
  hours: z.number(),
  /** At 95% confidence, failures under those loads come no more often than this. Null with no such load. */
  maxFailuresPerHour: z.number().nullable(),
});
export type CleanRun = z.infer<typeof CleanRun>;

export const Calibration = z.object({
  sessions: z.int(),
  trials: z.int(),
  predictedFailures: z.number(),
  observedFailures: z.int(),
  /** More failures came than chance explains, which widens the margin. */
  disagrees: z.boolean(),
});
export type Calibration = z.infer<typeof Calibration>;

/** What a profile's risk rests on. */
export const Grounds = z.object({
  observed: z.object({
    atProfile: CleanRun,
    /** The frontier is the deepest offsets at which every load passed. */
    atFrontier: CleanRun,
  }),
  assumed: z.object({
    /** The voltage that a core needs varies from second to second as a normal distribution of this deviation. */
    deviationSteps: z.number(),
    margin: Margin,
  }),
  /** The fleet is this session, and the others on this kind of CPU as of its last assessment. */
  calibration: z.object({ session: Calibration, fleet: Calibration }),
});
export type Grounds = z.infer<typeof Grounds>;

/** Why a session chose its offsets. */
export const Explanation = z.object({
  sessionId: z.string(),
  host: HostName,
  strategy: StrategyName,
  status: SessionStatus,
  /** The session whose profile this one validates again. That one has the grounds for it. */
  revalidates: z.string().nullable(),
  ...Claims.shape,
  /** Null unless today's adaptive search found the offsets. */
  grounds: Grounds.nullable(),
  /** What the session last took from trials on like CPUs, its own included. */
  fleet: z
    .object({
      hosts: z.int(),
      trials: z.int(),
      /** How many times faster failures are taken to come one step past an edge than at it. */
      growth: z.number(),
      /** The mean time to failure that is assumed there. */
      firstFailureSeconds: z.number(),
    })
    .nullable(),
  cores: z.array(CoreExplanation),
  dies: z.array(DieExplanation),
  loadsNotCovered: z.array(z.object({ load: CoreLoad, reason: z.string(), remedy: z.string() })),
});
export type Explanation = z.infer<typeof Explanation>;
