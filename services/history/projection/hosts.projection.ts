import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { Context, LoggedEvent } from '#libs/contracts';
import { upsertRows } from '#libs/database';
import { StreamStates } from '#libs/event-log';
import { qualificationOf } from '#libs/tuning';
import { Contexts, type HostRow, Hosts } from '../read-models.ts';
import { HOSTS } from '../streams.ts';
import { byStream, type Projection } from './projection.ts';

@Injectable()
export class HostsProjection implements Projection {
  constructor(private readonly states: StreamStates) {}

  async project(events: readonly LoggedEvent[], into: EntityManager): Promise<void> {
    const contexts = new Map<string, Context>();
    for (const { event } of events) {
      const described =
        event.type === 'HostDescribed' ? event.description : event.type === 'HostInspected' ? event : null;
      const context = described?.inventory.context;
      if (context) contexts.set(context.id, context);
    }
    await upsertRows(
      into,
      Contexts,
      [...contexts].map(([id, context]) => ({ id, context })),
    );

    const hosts: HostRow[] = [];
    for (const stream of byStream(events.filter(({ kind }) => kind === 'host'))) {
      const state = await this.states.after(HOSTS, stream);
      const { description, job, quarantine } = state;
      if (description === null) continue;
      const [{ streamId: name }] = stream;
      const { labels, emulated, inventory } = description;
      const qualification = qualificationOf(state, inventory.context.id);
      hosts.push({
        name,
        labels,
        record: { host: name, labels, emulated, ...inventory, job, quarantine, qualification },
      });
    }
    await upsertRows(into, Hosts, hosts);
  }
}
