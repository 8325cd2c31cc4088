import { Inject, Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import type { Bmc } from '#libs/bmc';
import { Presence } from '#libs/bus';
import { deadlineSeconds, HEARTBEAT_SECONDS, messageOf, type PowerCycleLimits, type Trial } from '#libs/contracts';
import { Loop } from '#libs/runtime';
import { ServiceContext } from '#libs/service-kit';
import type { Silence } from '#libs/tuning';
import { JOB_TYPES } from '../jobs/job-types.ts';
import type { Decision } from '../log/decision.ts';
import { BY_ORCHESTRATOR, Decisions } from '../log/decisions.service.ts';
import { HOSTS } from '../log/streams.ts';

export interface RemotePower {
  readonly bmc: Bmc;
  readonly limits: PowerCycleLimits;
  /** The host's seconds in one of ours. */
  readonly clockRate: number;
}

export const REMOTE_POWER = Symbol('the remote power of each host that has any, by name');

const TOGETHER_WITHIN_SECONDS = 60;
/** A longer gap between two ticks means that this process stood still, and heard nothing. */
const MAX_TICK_GAP_MS = 10_000;

async function orderedTrial(
  decision: Decision,
  host: string,
): Promise<{ jobId: string; orderId: string; trial: Trial } | null> {
  const { job } = await decision.state(HOSTS, host);
  if (job === null) return null;
  const type = JOB_TYPES[job.kind];
  const { pending } = type.standing(await decision.state(type.stream, job.id));
  return pending?.work.kind === 'trial' ? { jobId: job.id, orderId: pending.orderId, trial: pending.work.trial } : null;
}

/** Resets hosts that froze in a trial, one at a time. The host's decider says when. */
@Injectable()
export class PowerCycler implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly loops: Loop[];
  private tickedAtMs = performance.now();
  private awakeSinceMs = performance.now();

  constructor(
    private readonly decisions: Decisions,
    private readonly presence: Presence,
    private readonly context: ServiceContext,
    @Inject(REMOTE_POWER) private readonly remotePower: ReadonlyMap<string, RemotePower>,
  ) {
    const common = { log: context.log, intervalMs: HEARTBEAT_SECONDS * 1000 };
    this.loops = [
      // Apart from the rounds, which can wait long for a BMC.
      new Loop({ ...common, name: 'wakefulness', pass: async () => this.tick() }),
      new Loop({ ...common, name: 'power cycles', pass: (signal) => this.round(signal) }),
    ];
  }

  onApplicationBootstrap(): void {
    if (this.remotePower.size > 0) for (const loop of this.loops) loop.start();
  }

  async onModuleDestroy(): Promise<void> {
    await Promise.all(this.loops.map((loop) => loop.stop()));
  }

  /** True of a silent host until it is back or a power cycle is refused, and one of those always comes. */
  async mayBringBack(decision: Decision, host: string): Promise<boolean> {
    const ordered = this.remotePower.has(host) ? await orderedTrial(decision, host) : null;
    if (ordered === null) return false;
    const { refusals } = (await decision.state(HOSTS, host)).powerCycles;
    return !refusals.some(({ orderId }) => orderId === ordered.orderId);
  }

  private tick(): false {
    const nowMs = performance.now();
    if (nowMs - this.tickedAtMs > MAX_TICK_GAP_MS) this.awakeSinceMs = nowMs;
    this.tickedAtMs = nowMs;
    return false;
  }

  private async round(signal: AbortSignal): Promise<boolean> {
    for (const [host, power] of this.remotePower) {
      if (signal.aborted) break;
      if (this.presence.isOnline(host)) continue;
      const jobId = await this.decisions.make(BY_ORCHESTRATOR, (decision) => this.review(decision, host, power));
      if (jobId !== null) await this.cycle(host, jobId, power.bmc, signal);
    }
    return false;
  }

  /** Gives the job's id if a power cycle is ordered. */
  private async review(decision: Decision, host: string, power: RemotePower): Promise<string | null> {
    const ordered = await orderedTrial(decision, host);
    if (ordered === null) return null;
    const { jobId, orderId, trial } = ordered;
    const { powerCycles } = await decision.state(HOSTS, host);
    const { limits, clockRate } = power;
    this.tick();
    const awakeSeconds = (performance.now() - this.awakeSinceMs) / 1000;
    const withinSeconds = Math.max(TOGETHER_WITHIN_SECONDS / clockRate, 2 * HEARTBEAT_SECONDS);
    const silence: Silence = {
      jobId,
      orderId,
      nowMs: Date.now(),
      clockRate,
      silentSeconds: Math.min(this.presence.silentSeconds(host), awakeSeconds) * clockRate,
      deadlineSeconds: deadlineSeconds(trial),
      wasInTrial: this.presence.lastOrderOf(host) === orderId,
      silentTogether: this.presence.silentAlongWith(host, withinSeconds).length + 1,
      isAnyHostHeard: this.presence.onlineHosts().length > 0,
      limits,
    };
    const after = await decision.execute(HOSTS, host, { type: 'ReviewSilence', silence });
    return after.powerCycles.attempts === powerCycles.attempts ? null : jobId;
  }

  private async cycle(host: string, jobId: string, bmc: Bmc, signal: AbortSignal): Promise<void> {
    const failure = await bmc.powerCycle(signal).then(() => null, messageOf);
    this.context.log.warn(
      { host, failure },
      failure ? 'could not power-cycle a frozen host' : 'power-cycled a frozen host',
    );
    await this.decisions.make(BY_ORCHESTRATOR, (decision) =>
      decision.execute(HOSTS, host, { type: 'RecordPowerCycle', jobId, failure }),
    );
  }
}
