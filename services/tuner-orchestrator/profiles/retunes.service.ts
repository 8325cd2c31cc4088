import { Injectable } from '@nestjs/common';
import {
  type CampaignReceipt,
  CorefleetError,
  isHostFailure,
  type RolloutReceipt,
  SessionEnding,
  TuningOptions,
} from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { type ProfileRecord, retuneStanding } from '#libs/tuning';
import type { Around } from '../jobs/around.ts';
import { Campaigns } from '../jobs/campaigns.service.ts';
import { Racks } from '../jobs/racks.service.ts';
import type { Decision } from '../log/decision.ts';
import { BY_ORCHESTRATOR, Decisions } from '../log/decisions.service.ts';
import { CAMPAIGNS, SESSIONS } from '../log/streams.ts';
import { Rollouts } from './rollouts.service.ts';
import { PROFILES, ROLLOUTS } from './streams.ts';
import { type Guard, notNow } from './unasked.ts';

async function requireUnderWay(decision: Decision, host: string, sessionId: string): Promise<void> {
  const { retune } = await decision.state(PROFILES, host);
  if (retune?.sessionId !== sessionId || retune.ended) throw notNow();
}

/**
 * Tunes a stale host as it was tuned before, and rolls the result out as its last profile was. Each step is committed
 * together with its record, so it is taken once whichever orchestrator dies or joins in.
 */
@Injectable()
export class Retunes {
  constructor(
    private readonly states: StreamStates,
    private readonly decisions: Decisions,
    private readonly campaigns: Campaigns,
    private readonly rollouts: Rollouts,
    private readonly racks: Racks,
  ) {}

  async start(
    host: string,
    { status: { profile }, imports }: ProfileRecord,
    contextId: string,
    guard: Guard,
  ): Promise<void> {
    if (profile === null) return;
    const { state: session, version } = await this.states.load(SESSIONS, profile.sessionId);
    const options = version > 0 ? session.options : imports[profile.profileId]?.evidence.options;
    const { limits } = (await this.states.load(CAMPAIGNS, session.campaignId)).state;
    const recorded: Around<CampaignReceipt> = async (decision, start) => {
      await guard(decision);
      if (retuneStanding(await decision.state(PROFILES, host), contextId) !== 'queued') throw notNow();
      const receipt = await start(decision);
      for (const answer of receipt.hosts) {
        if (isHostFailure(answer)) throw CorefleetError.from(answer.error);
        const { sessionId } = answer;
        if (!(await this.racks.view(decision).takeOut({ host, sessionId, limits }))) throw notNow();
        await decision.execute(PROFILES, host, { type: 'RetuneStarted', contextId, sessionId });
      }
      return receipt;
    };
    const hosts = [{ host, revalidates: null, ...(version > 0 && { previous: session.id }) }];
    // Nobody is there to say that the host's work may be lost this time too.
    const unforced = { ...(options ?? TuningOptions.parse({})), force: false };
    await this.campaigns.start({ hosts, maxParallel: null, limits, options: unforced, ...BY_ORCHESTRATOR }, recorded);
  }

  /** Call it while the host is free. */
  async follow(host: string, { retune, status: { profile } }: ProfileRecord): Promise<void> {
    if (retune === null) return;
    const { sessionId } = retune;
    const { status } = (await this.states.load(SESSIONS, sessionId)).state;
    if (!SessionEnding.safeParse(status).success) return;
    if (status !== 'completed' || profile === null) {
      const reason = profile ? `its session ended as ${status}.` : 'its profile was taken out of service meanwhile.';
      return this.decisions.make(BY_ORCHESTRATOR, async (decision) => {
        await requireUnderWay(decision, host, sessionId);
        await decision.execute(PROFILES, host, { type: 'RetuneEnded', rolloutId: null, reason });
      });
    }
    const { options } = (await this.states.load(ROLLOUTS, profile.rolloutId)).state;
    const hosts = [{ host, sessionId, problem: null }];
    const recorded: Around<RolloutReceipt> = async (decision, start) => {
      await requireUnderWay(decision, host, sessionId);
      const { rollout, refused } = await start(decision);
      const problem = refused[0]?.error;
      if (problem?.kind === 'unavailable' || problem?.code === 'host_busy') throw notNow();
      const ending = { rolloutId: rollout?.id ?? null, reason: problem?.message ?? null };
      await decision.execute(PROFILES, host, { type: 'RetuneEnded', ...ending });
      return { rollout, refused };
    };
    await this.rollouts.start({ hosts, options, dryRun: false, ...BY_ORCHESTRATOR }, recorded);
  }
}
