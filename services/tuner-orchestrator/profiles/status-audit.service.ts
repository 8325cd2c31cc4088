import { Injectable } from '@nestjs/common';
import { askAgent, Bus, Presence } from '#libs/bus';
import { messageOf, ServiceStatus } from '#libs/contracts';
import { EventLog, StreamStates } from '#libs/event-log';
import { Loop } from '#libs/runtime';
import { Looping, ServiceContext } from '#libs/service-kit';
import { sameData } from '#libs/tuning';
import { BY_ORCHESTRATOR, Decisions } from '../log/decisions.service.ts';
import { HOSTS } from '../log/streams.ts';
import { takeNotice } from './notices.ts';
import { PROFILES } from './streams.ts';

/** Well past a redelivery, so that a status which has stood for one round has no notice behind it still on its way. */
const INTERVAL_MS = 30_000;
const ANSWER_TIMEOUT_MS = 3000;

/**
 * A notice waits for its turn only so long, and an orchestrator may stall after taking its own, so an older status can
 * still be logged after a newer. Each status that has come to rest is therefore compared with the agent's, once.
 */
@Injectable()
export class StatusAudit extends Looping {
  private readonly seen = new Map<string, { status: ServiceStatus; isConfirmed: boolean }>();
  protected readonly loop: Loop;

  constructor(
    private readonly log: EventLog,
    private readonly states: StreamStates,
    private readonly decisions: Decisions,
    private readonly presence: Presence,
    private readonly bus: Bus,
    private readonly context: ServiceContext,
  ) {
    super();
    const pass = (signal: AbortSignal): Promise<boolean> => this.round(signal);
    this.loop = new Loop({ name: 'profile statuses', log: context.log, intervalMs: INTERVAL_MS, pass });
  }

  private async round(signal: AbortSignal): Promise<boolean> {
    await this.states.refresh();
    for (const host of await this.log.streamIds('profile')) {
      if (signal.aborted) break;
      const { status } = await this.states.recent(PROFILES, host);
      const seen = this.seen.get(host);
      // By identity: a status that was left and came back may have a newer one between.
      if (seen?.status !== status) this.seen.set(host, { status, isConfirmed: false });
      else if (!seen.isConfirmed) seen.isConfirmed = await this.compare(host, status);
    }
    return false;
  }

  /** True if the agent agrees. A host in a job is not asked, since that reads its SMU. */
  private async compare(host: string, logged: ServiceStatus): Promise<boolean> {
    if (!this.presence.isOnline(host) || (await this.states.recent(HOSTS, host)).job !== null) return false;
    try {
      const status = ServiceStatus.parse(await askAgent(this.bus, host, 'profile.get', {}, ANSWER_TIMEOUT_MS));
      if (sameData(status, logged)) return true;
      await this.decisions.make(BY_ORCHESTRATOR, async (decision) => {
        if (!sameData((await decision.state(PROFILES, host)).status, logged)) return;
        await takeNotice(decision, host, { type: 'ProfileStateChanged', status });
      });
    } catch (error) {
      this.context.log.debug({ host, reason: messageOf(error) }, "could not compare a profile's status");
    }
    return false;
  }
}
