import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { SessionView, StressRunView } from '#libs/contracts';
import { EventLog } from '#libs/event-log';
import type { TrialRow } from '../read-models.ts';
import type { RunEvent } from './projection.ts';

type OrderedTrial = Pick<TrialRow, 'trial' | 'purpose' | 'failureChance'>;

function orderIn({ event }: RunEvent): [orderId: string, OrderedTrial] | null {
  if (event.type !== 'TrialOrdered') return null;
  const { purpose, failureChance = null } = 'purpose' in event ? event : { purpose: 'stress' };
  return [event.orderId, { trial: event.trial, purpose, failureChance }];
}

/** Puts each trial's result together with its order. */
@Injectable()
export class FinishedTrials {
  private readonly orders = new LRUCache<string, OrderedTrial>({ max: 20_000 });

  constructor(private readonly log: EventLog) {}

  async in(
    stream: readonly RunEvent[],
    { id: runId, host, context }: SessionView | StressRunView,
  ): Promise<TrialRow[]> {
    const run = { runId, host, bios: context?.bios ?? null, contextId: context?.id ?? null };
    const rows: TrialRow[] = [];
    for (const logged of stream) {
      const order = orderIn(logged);
      if (order) this.orders.set(...order);
      const { event, position, recordedAt: finishedAt } = logged;
      if (event.type !== 'TrialFinished') continue;
      const { orderId: id, outcome, hostSeconds, rebooted } = event;
      const ordered = await this.takeOrder(logged, id);
      const offsets = 'offsets' in event ? event.offsets : ordered.trial.offsets;
      rows.push({ position, id, ...run, ...ordered, offsets, outcome, hostSeconds, rebooted, finishedAt });
    }
    return rows;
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
