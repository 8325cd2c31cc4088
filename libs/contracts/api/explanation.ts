import * as z from 'zod';
import { CoreLoad, HeldBy, LimitEstimate } from '../events/learning.ts';
import { CoreId, HostName, Offset } from '../machine.ts';
import { Verdict } from '../trial.ts';
import { StrategyName } from '../tuning-options.ts';
import { SessionStatus } from './session.ts';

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
});
export type ExplainedTrial = z.infer<typeof ExplainedTrial>;

export const CoreExplanation = z.object({
  core: CoreId,
  ccd: z.int(),
  /** In the profile; until the session completes, the best so far. */
  offset: Offset,
  /** Under the load that this core bears worst. Null for a strategy that estimates none. */
  limit: LimitEstimate.nullable(),
  /** That load, as far as the trials tell. */
  bindingLoad: CoreLoad.nullable(),
  heldBy: HeldBy.nullable(),
  trials: z.array(ExplainedTrial),
});
export type CoreExplanation = z.infer<typeof CoreExplanation>;

export const DieExplanation = z.object({
  ccd: z.int(),
  cores: z.array(CoreId),
  /** With all its cores loaded, against the shallowest of their offsets. */
  limit: LimitEstimate.nullable(),
  trials: z.array(ExplainedTrial),
});
export type DieExplanation = z.infer<typeof DieExplanation>;

/** Why a session chose its offsets. */
export const Explanation = z.object({
  sessionId: z.string(),
  host: HostName,
  strategy: StrategyName,
  status: SessionStatus,
  /** The estimated chance that some load can make these offsets fail. Null for a strategy that estimates none. */
  riskPercent: z.number().nullable(),
  /** What the session last took from trials on like CPUs, its own included. */
  fleet: z
    .object({
      hosts: z.int(),
      trials: z.int(),
      /** How many times faster failures come for each further step past a limit. */
      growth: z.number(),
      /** The mean time to failure one step past a limit. */
      firstFailureSeconds: z.number(),
    })
    .nullable(),
  cores: z.array(CoreExplanation),
  dies: z.array(DieExplanation),
  loadsNotCovered: z.array(z.object({ load: CoreLoad, reason: z.string(), remedy: z.string() })),
});
export type Explanation = z.infer<typeof Explanation>;
