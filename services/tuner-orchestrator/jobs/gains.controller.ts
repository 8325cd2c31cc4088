import { randomUUID } from 'node:crypto';
import { Controller } from '@nestjs/common';
import { Payload } from '@nestjs/microservices';
import { type CallInput, GAIN_CALLS, type GainReceipt } from '#libs/contracts';
import { Handles } from '#libs/service-kit';
import { requireFit, requireNotDisproved } from '#libs/tuning';
import { Decisions } from '../log/decisions.service.ts';
import { HOSTS } from '../log/streams.ts';
import { inventoryOf, profileIdOf } from '../profiles/candidates.ts';
import { PROFILES } from '../profiles/streams.ts';
import { GAIN_JOB } from './gain-job.ts';
import { drive } from './job-type.ts';
import { Reachability } from './reachability.service.ts';

@Controller()
export class GainsController {
  constructor(
    private readonly decisions: Decisions,
    private readonly reachability: Reachability,
  ) {}

  @Handles(GAIN_CALLS.start)
  start(@Payload() { profile, options, dryRun, actor }: CallInput<typeof GAIN_CALLS.start>): Promise<GainReceipt> {
    const { host, offsets } = profile;
    return this.decisions.make({ actor }, async (decision) => {
      const id = randomUUID();
      const inventory = await inventoryOf(decision, host);
      requireFit(host, profile, inventory);
      requireNotDisproved(host, profileIdOf(profile), await decision.state(PROFILES, host));
      await decision.execute(HOSTS, host, { type: 'Claim', host, job: { kind: 'report', id } });
      await this.reachability.require(host);
      await drive(decision, GAIN_JOB, id, { type: 'Start', id, host, options, inventory, profile: offsets });
      if (dryRun) decision.discard();
      return { id: dryRun ? null : id, offsets };
    });
  }

  @Handles(GAIN_CALLS.abort)
  abort(@Payload() { host, actor }: CallInput<typeof GAIN_CALLS.abort>): Promise<{ aborted: boolean }> {
    return this.decisions.make({ actor }, async (decision) => {
      const { job } = await decision.state(HOSTS, host);
      if (job?.kind !== 'report') return { aborted: false };
      await drive(decision, GAIN_JOB, job.id, { type: 'End', status: 'aborted', reason: 'Aborted on request.' });
      return { aborted: true };
    });
  }
}
