import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { LoggedEvent } from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { Runs } from '../read-models.ts';
import { byStream, isRunEvent, type Projection, viewOfRun } from './projection.ts';

@Injectable()
export class RunsProjection implements Projection {
  constructor(private readonly states: StreamStates) {}

  async project(events: readonly LoggedEvent[], into: EntityManager): Promise<void> {
    for (const stream of byStream(events.filter(isRunEvent))) {
      const [first] = stream;
      const view = await viewOfRun(this.states, first);
      const ending = stream.find(({ event }) => event.type === 'SessionEnded' || event.type === 'StressRunEnded');
      const changing = {
        status: view.status,
        contextId: view.context?.id ?? null,
        bios: view.context?.bios ?? null,
        cpu: view.context?.cpu ?? null,
        hostSeconds: view.hostSeconds,
        view,
        ...(ending && { endedAt: ending.recordedAt }),
      };
      if (first.version > 1) {
        await into.update(Runs, { id: view.id }, changing);
        continue;
      }
      const { position, kind, recordedAt } = first;
      const campaignId = 'campaignId' in view ? view.campaignId : null;
      await into.insert(Runs, {
        id: view.id,
        position,
        host: view.host,
        kind,
        campaignId,
        startedAt: recordedAt,
        ...changing,
      });
    }
  }
}
