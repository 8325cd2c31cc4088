import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Presence } from '#libs/bus';
import { CorefleetError, type HostPolicy, type PolicyOffer, type Problem } from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { type Debt, debtOf, type HostProgress, hostPolicyOf, type PolicyState, revisionOf } from '#libs/tuning';
import { drive } from '../jobs/job-type.ts';
import { CHANGE_JOB } from '../jobs/job-types.ts';
import { Reachability } from '../jobs/reachability.service.ts';
import { BY_ORCHESTRATOR, Decisions } from '../log/decisions.service.ts';
import { CHANGES, HOSTS } from '../log/streams.ts';
import { type FleetHost, HOST_POLICIES, POLICIES } from './streams.ts';

/** Longer than heartbeats take to arrive, so that a controller that has just started passes nobody over. */
const OFFLINE_AFTER_SECONDS = 10;
/** A host that goes quiet while it takes a policy may have been hung by it. */
const LOST_AFTER_SECONDS = 60;
/** Each attempt is in the log, and a local command can hold a host for hours. */
const FIRST_REST_MS = 2000;
const LONGEST_REST_MS = 300_000;

/** These say nothing about the policy. */
const PASSING_PROBLEMS = new Set(['host_busy', 'interrupted', 'cancelled']);
const isPassing = ({ code }: Problem): boolean => PASSING_PROBLEMS.has(code);

/** The crashes that withdrew a policy can also quarantine its host, and a clear would bring that policy back. */
const isBarred = ({ quarantine, record }: Pick<FleetHost, 'quarantine' | 'record'>): boolean =>
  quarantine !== null && record.status.state !== 'withdrawn';

function contentOf(state: PolicyState, { stamp }: PolicyOffer): HostPolicy | null {
  const revision = revisionOf(state, stamp?.revision);
  return stamp && revision && hostPolicyOf(revision.policy, stamp);
}

/** Takes a policy to one host, as a change like any other: so it waits for whatever job has the host. */
@Injectable()
export class Courier {
  /** By host: the latest attempt that came to nothing. */
  private readonly rests = new Map<string, { attempt: string; lengthMs: number; untilMs: number; reason: string }>();

  constructor(
    private readonly decisions: Decisions,
    private readonly states: StreamStates,
    private readonly presence: Presence,
    private readonly reachability: Reachability,
  ) {}

  /** Records a refusal when it finds one. */
  async progressOf(host: FleetHost, debt: Debt | null): Promise<HostProgress> {
    if (debt === null) return { is: 'done' };
    if (debt.refusal !== null) return { is: 'failed', reason: debt.refusal };
    if (debt.changeId === null) return this.availability(host);
    const { answer } = (await this.states.load(CHANGES, debt.changeId)).state;
    if (answer === null) {
      const isLost = this.presence.silentSeconds(host.name) > LOST_AFTER_SECONDS;
      return isLost ? { is: 'failed', reason: 'It fell silent while it took the policy.' } : { is: 'busy' };
    }
    // `host` was read before this answer came.
    if (host.job?.id === debt.changeId) return { is: 'busy' };
    if ('problem' in answer && !isPassing(answer.problem)) {
      const { message: reason } = answer.problem;
      await this.decisions.make(BY_ORCHESTRATOR, (decision) =>
        decision.execute(HOST_POLICIES, host.name, { type: 'PolicyRefused', offer: debt.offer, reason }),
      );
      return { is: 'failed', reason };
    }
    this.rest(host.name, debt.changeId, 'problem' in answer ? answer.problem.message : 'It has lost the policy.');
    return this.availability(host);
  }

  /** Does not wait for the host to act. If it has gone or been claimed meanwhile, a later round sees to it. */
  async send(host: FleetHost, name: string): Promise<void> {
    try {
      await this.reachability.require(host.name);
    } catch (error) {
      if (!(error instanceof CorefleetError)) throw error;
      return this.rest(host.name, randomUUID(), 'It is offline.', FIRST_REST_MS);
    }
    const changeId = randomUUID();
    await this.decisions.make(BY_ORCHESTRATOR, async (decision) => {
      const state = await decision.state(POLICIES, name);
      const record = await decision.state(HOST_POLICIES, host.name);
      const debt = debtOf(name, state, host, record);
      const { job, quarantine } = await decision.state(HOSTS, host.name);
      if (!debt?.isDue || job !== null || isBarred({ quarantine, record })) return;
      const order = { changeId, host: host.name, operation: 'policy.set' };
      await decision.execute(HOSTS, host.name, {
        type: 'Claim',
        host: host.name,
        job: { kind: 'change', id: changeId },
        despiteQuarantine: true,
      });
      await decision.execute(HOST_POLICIES, host.name, { type: 'PolicySent', offer: debt.offer, changeId });
      const input = { name, policy: contentOf(state, debt.offer) };
      await drive(decision, CHANGE_JOB, changeId, { type: 'Order', ...order, input });
    });
  }

  private availability({ name, job, quarantine, record }: FleetHost): HostProgress {
    const rest = this.rests.get(name);
    if (isBarred({ quarantine, record })) return { is: 'away', reason: 'It is quarantined.' };
    if (job !== null && job.kind !== 'change') return { is: 'away', reason: 'It is being tuned or tested.' };
    if (this.presence.silentSeconds(name) > OFFLINE_AFTER_SECONDS) return { is: 'away', reason: 'It is offline.' };
    if (rest && performance.now() < rest.untilMs) return { is: 'away', reason: rest.reason };
    return { is: job === null && this.presence.isOnline(name) ? 'ready' : 'busy' };
  }

  /** Each rest that closely follows another is twice as long. */
  private rest(host: string, attempt: string, reason: string, longestMs: number = LONGEST_REST_MS): void {
    const last = this.rests.get(host);
    if (last?.attempt === attempt) return;
    const isRecent = last !== undefined && performance.now() < last.untilMs + LONGEST_REST_MS;
    const lengthMs = Math.min(isRecent ? last.lengthMs * 2 : FIRST_REST_MS, longestMs);
    this.rests.set(host, { attempt, lengthMs, untilMs: performance.now() + lengthMs, reason });
  }
}
