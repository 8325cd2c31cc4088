import * as z from 'zod';
import { CoreId, Offset, Offsets } from '../machine.ts';

/** One core alone: under SSE, under the widest vector set, and under a load that stops and starts. */
export const CoreLoad = z.enum(['light', 'heavy', 'transient']);
export type CoreLoad = z.infer<typeof CoreLoad>;

/** The deepest offset that never fails: the median, and the ends of a 95% interval. */
export const LimitEstimate = z.object({ estimate: z.int(), deepest: z.int(), shallowest: z.int() });
export type LimitEstimate = z.infer<typeof LimitEstimate>;

/** What keeps an offset from going deeper: the core's own limit, its die's, or the end of the allowed range. */
export const HeldBy = z.enum(['core', 'die', 'range']);

const sums = z.array(z.number());

/** What trials teach about a kind of CPU. Every entry is a sum, so the lessons of many sessions add up. */
export const Lessons = z.object({
  /** Sessions, and their trials. */
  volume: sums,
  /** Studies of the failure curve that were begun, and those under way. */
  studies: sums,
  /** Log likelihoods of each candidate failure curve: if all chips share it, and if each has its own near it. */
  curve: sums,
  curveNearby: sums,
  /** Log likelihoods of each candidate relief, and last, that of each chip having its own. */
  relief: sums,
  /** Count, sum and sum of squares: of dies' centres, of cores about their centre, of dies' limits above their cores'. */
  centre: sums,
  scatter: sums,
  dieExcess: sums,
  /** Expected counts: of the load that binds, and of the steps by which another load's limit lies deeper. */
  binding: sums,
  gaps: sums,
  /** For each load: failures, crashes, and the sums of steps past the limit, of their squares and of those of crashes. */
  crashes: sums,
  /** Count and sum of seconds. */
  reboot: sums,
  overhead: sums,
});
export type Lessons = z.infer<typeof Lessons>;

const Bell = z.object({ mean: z.number(), deviation: z.number() });
export type Bell = z.infer<typeof Bell>;

/** All that a session takes from the lessons of like CPUs. */
export const FleetModel = z.object({
  hosts: z.int(),
  trials: z.int(),
  growth: z.number(),
  firstFailureSeconds: z.number(),
  /** Steps by which every limit may be shallower than this curve says, since the curve itself is in doubt. */
  doubtSteps: z.int(),
  /** The trials show that these chips do not share one curve. */
  chipsDiffer: z.boolean(),
  centre: Bell,
  scatter: z.number(),
  dieExcess: Bell,
  /** Shares that add up to 1. */
  relief: sums,
  binding: sums,
  gaps: sums,
  /** The chance that a failure crashes the host: for each load at its limit, and what each step past it adds. */
  crashChances: sums,
  crashChancePerStep: z.number(),
  rebootSeconds: z.number(),
  overheadSeconds: z.number(),
});
export type FleetModel = z.infer<typeof FleetModel>;

/** A session's conclusions so far. They are stored, so that a replay needs neither the fleet nor the arithmetic. */
export const Revision = z.object({
  model: FleetModel,
  /** From this session alone. They replace those of its last revision. */
  lessons: Lessons,
  /** The core and load whose trials now serve to learn the failure curve. */
  study: z.object({ core: CoreId, load: CoreLoad }).nullable(),
  riskPercent: z.number(),
  cores: z.array(
    z.object({
      core: CoreId,
      offset: Offset,
      limit: LimitEstimate,
      bindingLoad: CoreLoad,
      heldBy: HeldBy,
      /** Its limit as everything but its own trials suggests. */
      prior: Bell,
      /** A limit deeper than this gains nothing, as the die or the range would hold the offset. */
      uselessBelow: z.number(),
    }),
  ),
  dies: z.array(
    z.object({
      ccd: z.int(),
      limit: LimitEstimate,
      prior: Bell,
      /** The same, for 2, 3, … loaded cores, where the cores' own limits would hold. */
      uselessBelow: sums,
    }),
  ),
});
export type Revision = z.infer<typeof Revision>;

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
