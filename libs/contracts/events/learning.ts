import * as z from 'zod';
import { CoreId, Offsets } from '../machine.ts';

/** One core alone: under SSE, under the widest vector set, and under a load that stops and starts. */
export const CoreLoad = z.enum(['light', 'heavy', 'transient']);
export type CoreLoad = z.infer<typeof CoreLoad>;

/**
 * The deepest offset at which every load passed, between the shallowest that failed and the profile's. Version 0.1.0's
 * search gave the median and the 95% interval of a limit that it took for a hard one.
 */
export const LimitEstimate = z.object({ estimate: z.int(), deepest: z.int(), shallowest: z.int() });
export type LimitEstimate = z.infer<typeof LimitEstimate>;

/** What keeps an offset from going deeper: the core's own limit, its die's, or the end of the allowed range. */
export const HeldBy = z.enum(['core', 'die', 'range']);

/** What trials of one kind say of where their edges lie. */
export const EdgeLesson = z.object({
  probes: z.int(),
  /** For each candidate centre. */
  logLikelihoods: z.array(z.number()),
});
export type EdgeLesson = z.infer<typeof EdgeLesson>;

/** What trials teach about a kind of CPU. Every entry is a sum, so the lessons of many sessions add up. */
export const Lessons = z.object({
  sessions: z.int(),
  trials: z.int(),
  /** The sum of the chances of failing that were logged before those trials. */
  predictedFailures: z.number(),
  failures: z.int(),
  crashes: z.int(),
  rebootSeconds: z.number(),
  edges: z.record(z.string(), EdgeLesson),
});
export type Lessons = z.infer<typeof Lessons>;

/** The steps between the frontier and the profile. */
export const Margin = z.object({
  /** From the rate that the trials bound to the rate that was accepted. */
  extrapolationSteps: z.int(),
  /** For work that was not tried, for want of a tool or of time. */
  uncoveredSteps: z.int(),
  /** For more failures than were predicted, in this session or in the fleet. */
  surpriseSteps: z.int(),
  guardBandSteps: z.int(),
});
export type Margin = z.infer<typeof Margin>;

export const Conclusion = z.object({
  /** The deepest offsets at which every load has passed, and against which no failure speaks. */
  frontier: Offsets,
  /** Loads on sets of cores: those that must pass at the frontier, and those that have yet to. */
  probes: z.int(),
  openProbes: z.int(),
  /** Load with no failure at the frontier or beyond it. */
  cleanSeconds: z.number(),
  margin: Margin,
  /** The frontier plus the margin, and no shallower than the BIOS set them. */
  offsets: Offsets,
  /** The chance of a failure within a year, if the extrapolation holds. */
  riskPercent: z.number(),
});
export type Conclusion = z.infer<typeof Conclusion>;

/** Where a search stands. It is stored, so that a replay needs neither the fleet nor the arithmetic. */
export const Assessment = z.object({
  /** From the other sessions on like CPUs. */
  fleet: Lessons,
  /** From this session alone. They replace those of its last assessment. */
  lessons: Lessons,
  conclusion: Conclusion,
});
export type Assessment = z.infer<typeof Assessment>;

/** Where to look first. It is never evidence. */
export const WarmStart = z.object({
  offsets: Offsets,
  /** The session that found them. Null for imported offsets. */
  from: z
    .object({
      sessionId: z.string(),
      contextId: z.string(),
      cpu: z.string(),
      cores: z.array(z.object({ core: CoreId, limit: LimitEstimate })),
      dies: z.array(z.object({ ccd: z.int(), limit: LimitEstimate })),
    })
    .nullable(),
});
export type WarmStart = z.infer<typeof WarmStart>;
