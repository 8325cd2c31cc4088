import { Injectable } from '@nestjs/common';
import { CorefleetError, isHostFailure, type ProfileEvent, SessionEnding, TuningOptions } from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import type { ProfileRecord } from '#libs/tuning';
import { Campaigns } from '../jobs/campaigns.service.ts';
import { BY_ORCHESTRATOR, Decisions } from '../log/decisions.service.ts';
import { CAMPAIGNS, SESSIONS } from '../log/streams.ts';
import { Rollouts } from './rollouts.service.ts';
import { PROFILES, ROLLOUTS } from './streams.ts';

/** Tunes a stale host as it was tuned before, and rolls the result out as its last profile was. */
@Injectable()
export class Retunes {
  constructor(
    private readonly states: StreamStates,
    private readonly decisions: Decisions,
    private readonly campaigns: Campaigns,
    private readonly rollouts: Rollouts,
  ) {}

  async start(host: string, { status: { profile }, imports }: ProfileRecord, contextId: string): Promise<void> {
    if (profile === null) return;
    const { state: session, version } = await this.states.load(SESSIONS, profile.sessionId);
    const options = version > 0 ? session.options : imports[profile.profileId]?.evidence.options;
    const { hosts } = await this.campaigns.start({
      hosts: [{ host, revalidates: null, ...(version > 0 && { previous: session.id }) }],
      maxParallel: null,
      limits: (await this.states.load(CAMPAIGNS, session.campaignId)).state.limits,
      // Nobody is there to say that the host's work may be lost this time too.
      options: { ...(options ?? TuningOptions.parse({})), force: false },
      ...BY_ORCHESTRATOR,
    });
    for (const answer of hosts) {
      if (isHostFailure(answer)) throw CorefleetError.from(answer.error);
      await this.record(host, { type: 'RetuneStarted', contextId, sessionId: answer.sessionId });
    }
  }

  /** Call it while the host is free. */
  async follow(host: string, { retune, status: { profile } }: ProfileRecord): Promise<void> {
    if (retune === null) return;
    const { sessionId } = retune;
    const { status } = (await this.states.load(SESSIONS, sessionId)).state;
    if (!SessionEnding.safeParse(status).success) return;
    if (status !== 'completed' || profile === null) {
      const reason = profile ? `its session ended as ${status}.` : 'its profile was taken out of service meanwhile.';
      return this.record(host, { type: 'RetuneEnded', rolloutId: null, reason });
    }
    const { options } = (await this.states.load(ROLLOUTS, profile.rolloutId)).state;
    const hosts = [{ host, sessionId, problem: null }];
    const { rollout, refused } = await this.rollouts.start({ hosts, options, dryRun: false, ...BY_ORCHESTRATOR });
    const problem = refused[0]?.error;
    if (problem?.kind === 'unavailable' || problem?.code === 'host_busy') return;
    await this.record(host, { type: 'RetuneEnded', rolloutId: rollout?.id ?? null, reason: problem?.message ?? null });
  }

  private async record(host: string, event: ProfileEvent): Promise<void> {
    await this.decisions.make(BY_ORCHESTRATOR, (decision) => decision.execute(PROFILES, host, event));
  }
}
