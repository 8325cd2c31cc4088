import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { type EntityManager, In } from 'typeorm';
import type { LoggedEvent, Trial } from '#libs/contracts';
import { EventLog } from '#libs/event-log';
import { Runs, type TrialRow, Trials } from '../read-models.ts';
import { isRunEvent, type Projection, type RunEvent } from './projection.ts';

interface OrderedTrial {
  readonly trial: Trial;
  readonly purpose: string;
}

const orderIn = ({ event }: RunEvent): [orderId: string, OrderedTrial] | null =>
  event.type === 'TrialOrdered'
    ? [event.orderId, { trial: event.trial, purpose: 'purpose' in event ? event.purpose : 'stress' }]
    : null;

/** One row for each finished trial, written once. It runs after the runs, whose context it takes. */
@Injectable()
export class TrialsProjection implements Projection {
  private readonly orders = new LRUCache<string, OrderedTrial>({ max: 20_000 });

  constructor(private readonly log: EventLog) {}

  async project(events: readonly LoggedEvent[], into: EntityManager): Promise<void> {
    const runEvents = events.filter(isRunEvent);
    if (runEvents.length === 0) return;
    const runs = await into.findBy(Runs, { id: In([...new Set(runEvents.map(({ streamId }) => streamId))]) });
    const runsById = new Map(runs.map((run) => [run.id, run]));
    const rows: TrialRow[] = [];
    for (const logged of runEvents) {
      const order = orderIn(logged);
      if (order) this.orders.set(...order);
      const { event, position, recordedAt } = logged;
      const run = runsById.get(logged.streamId);
      if (event.type !== 'TrialFinished' || !run) continue;
      const { orderId: id, outcome, hostSeconds, rebooted } = event;
      const { trial, purpose } = await this.takeOrder(logged, id);
      const offsets = 'offsets' in event ? event.offsets : trial.offsets;
      const { id: runId, host, contextId } = run;
      rows.push({
        position,
        id,
        runId,
        host,
        contextId,
        purpose,
        trial,
        offsets,
        outcome,
        hostSeconds,
        rebooted,
        finishedAt: recordedAt,
      });
    }
    if (rows.length > 0) await into.insert(Trials, rows);
  }

  /** The order is missing from memory only if it came before this process started. */
  private async takeOrder({ kind, streamId }: RunEvent, orderId: string): Promise<OrderedTrial> {
    const remembered = this.orders.get(orderId);
    this.orders.delete(orderId);
    const order =
      remembered ??
      (await this.log.readStream(kind, streamId)).map(orderIn).find((found) => found?.[0] === orderId)?.[1];
    if (!order) throw new TypeError(`Trial ${orderId} finished without having been ordered.`);
    return order;
  }
}
