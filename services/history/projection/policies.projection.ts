import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { LoggedEvent } from '#libs/contracts';
import { PolicyStates } from '../read-models.ts';
import type { Projection } from './projection.ts';

/** Only what a scrape wants of every host. The details come from the streams. */
@Injectable()
export class PoliciesProjection implements Projection {
  async project(events: readonly LoggedEvent[], into: EntityManager): Promise<void> {
    for (const { kind, event, streamId: host } of events) {
      if (kind !== 'host-policy' || !('status' in event)) continue;
      const { state, drift } = event.status;
      await into.upsert(PolicyStates, { host, state, drifted: new Set(drift.map(({ property }) => property)).size }, [
        'host',
      ]);
    }
  }
}
