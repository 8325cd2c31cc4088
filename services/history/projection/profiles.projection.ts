import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { LoggedEvent } from '#libs/contracts';
import { ProfileStates, Rollouts } from '../read-models.ts';
import type { Projection } from './projection.ts';

/** Only what is wanted for the whole fleet at once. One host's or one rollout's details come from its stream. */
@Injectable()
export class ProfilesProjection implements Projection {
  async project(events: readonly LoggedEvent[], into: EntityManager): Promise<void> {
    for (const { event, streamId, position } of events) {
      if (event.type === 'RolloutStarted') await into.insert(Rollouts, { id: streamId, position });
      if (event.type === 'ProfileStateChanged') {
        await into.upsert(ProfileStates, { host: streamId, state: event.status.state }, ['host']);
      }
    }
  }
}
