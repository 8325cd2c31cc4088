import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { HostRecord, LoggedEvent } from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { hostDecider } from '#libs/tuning';
import { Contexts, Hosts } from '../read-models.ts';
import { byStream, type Projection } from './projection.ts';

@Injectable()
export class HostsProjection implements Projection {
  constructor(private readonly states: StreamStates) {}

  async project(events: readonly LoggedEvent[], into: EntityManager): Promise<void> {
    for (const { event } of events) {
      const described =
        event.type === 'HostDescribed' ? event.description : event.type === 'HostInspected' ? event : null;
      const context = described?.inventory.context;
      if (context) await into.upsert(Contexts, { id: context.id, context }, ['id']);
    }
    for (const [{ streamId: name }] of byStream(events.filter(({ kind }) => kind === 'host'))) {
      const { description, job, quarantine } = (await this.states.load({ kind: 'host', decider: hostDecider }, name))
        .state;
      if (description === null) continue;
      const { labels, emulated, inventory } = description;
      const record: HostRecord = { host: name, labels, emulated, ...inventory, job, quarantine };
      await into.upsert(Hosts, { name, labels, record }, ['name']);
    }
  }
}
