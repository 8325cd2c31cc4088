import { randomUUID } from 'node:crypto';
import { Controller } from '@nestjs/common';
import { Payload } from '@nestjs/microservices';
import { type CallInput, QUALIFY_CALLS, type QualifyReceipt, type QualifyRunView, RefusedError } from '#libs/contracts';
import { Handles } from '#libs/service-kit';
import { describeQualifyRun } from '#libs/tuning';
import { Decisions } from '../log/decisions.service.ts';
import { HOSTS } from '../log/streams.ts';
import { inventoryOf } from '../profiles/candidates.ts';
import { drive } from './job-type.ts';
import { QUALIFY_JOB } from './qualify-job.ts';
import { RACK_FULL, Racks } from './racks.service.ts';
import { Reachability } from './reachability.service.ts';

@Controller()
export class QualifyController {
  constructor(
    private readonly decisions: Decisions,
    private readonly racks: Racks,
    private readonly reachability: Reachability,
  ) {}

  @Handles(QUALIFY_CALLS.start)
  start(
    @Payload() { host, options, limits, dryRun, actor }: CallInput<typeof QUALIFY_CALLS.start>,
  ): Promise<QualifyReceipt> {
    return this.decisions.make({ actor }, async (decision) => {
      const id = randomUUID();
      const inventory = await inventoryOf(decision, host);
      await decision.execute(HOSTS, host, { type: 'Claim', host, job: { kind: 'qualify', id } });
      await this.reachability.require(host);
      const rack = this.racks.view(decision);
      await rack.requireRoom(host, limits);
      if (!dryRun && !(await rack.takeOut({ host, sessionId: id, limits })))
        throw new RefusedError('rack_full', RACK_FULL);
      await drive(decision, QUALIFY_JOB, id, { type: 'Start', id, host, options, inventory });
      if (dryRun) decision.discard();
      return { id: dryRun ? null : id };
    });
  }

  @Handles(QUALIFY_CALLS.abort)
  abort(@Payload() { id, actor }: CallInput<typeof QUALIFY_CALLS.abort>): Promise<QualifyRunView> {
    return this.decisions.make({ actor }, async (decision) => {
      await decision.mustExist(QUALIFY_JOB.stream, id, 'qualification');
      const end = { type: 'End', status: 'aborted', reason: 'Aborted on request.' } as const;
      return describeQualifyRun(await drive(decision, QUALIFY_JOB, id, end));
    });
  }
}
