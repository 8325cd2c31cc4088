import { Injectable } from '@nestjs/common';
import { Presence } from '#libs/bus';
import { delay, Loop } from '#libs/runtime';
import { Looping, ServiceContext } from '#libs/service-kit';
import { admissible } from '#libs/tuning';
import type { Decision } from '../log/decision.ts';
import { BY_ORCHESTRATOR, Decisions } from '../log/decisions.service.ts';
import { CAMPAIGNS } from '../log/streams.ts';
import { drive } from './job-type.ts';
import { SESSION_JOB } from './job-types.ts';
import { Racks } from './racks.service.ts';

/** Hosts that start together report together, and a session's first search decision is its dearest. */
const BETWEEN_ADMISSIONS_MS = 50;

/** Starts queued sessions, as far as their campaign's cap and their rack's limits allow. */
@Injectable()
export class Admissions extends Looping {
  private readonly due = new Set<string>();
  protected readonly loop: Loop;

  constructor(
    private readonly decisions: Decisions,
    private readonly presence: Presence,
    private readonly racks: Racks,
    { log }: ServiceContext,
  ) {
    super();
    this.loop = new Loop({ name: 'admissions', log, intervalMs: 1000, pass: (signal) => this.admitOneEach(signal) });
    decisions.onCommit((changed) => {
      for (const { kind, streamId } of changed) if (kind === 'campaign') this.review(streamId);
    });
  }

  review(campaignId: string): void {
    this.due.add(campaignId);
    this.loop.wake();
  }

  /** An admission changes its campaign, which makes it due again. */
  private async admitOneEach(signal: AbortSignal): Promise<boolean> {
    for (const campaignId of [...this.due]) {
      this.due.delete(campaignId);
      const admitted = await this.decisions.make(BY_ORCHESTRATOR, (decision) => this.admitOne(decision, campaignId));
      if (admitted) await delay(BETWEEN_ADMISSIONS_MS, signal);
    }
    return false;
  }

  private async admitOne(decision: Decision, campaignId: string): Promise<boolean> {
    const campaign = await decision.state(CAMPAIGNS, campaignId);
    const racks = this.racks.view(decision);
    for (const queued of admissible(campaign, (host) => this.presence.isOnline(host))) {
      if (!(await racks.takeOut({ ...queued, limits: campaign.limits }))) continue;
      await drive(decision, SESSION_JOB, queued.sessionId, { type: 'Admit' });
      return true;
    }
    return false;
  }
}
