import { Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import { Bus } from '#libs/bus';
import { SUBJECTS } from '#libs/contracts';
import { EventLog, type OutboxEntry } from '#libs/event-log';
import { Loop } from '#libs/runtime';
import { ServiceContext } from '#libs/service-kit';
import { Decisions } from '../log/decisions.service.ts';

const BATCH_SIZE = 500;

/** Publishes what has been committed, in log order, at least once. */
@Injectable()
export class OutboxRelay implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly loop: Loop;

  constructor(
    private readonly log: EventLog,
    private readonly bus: Bus,
    decisions: Decisions,
    context: ServiceContext,
  ) {
    this.loop = new Loop({ name: 'outbox', log: context.log, intervalMs: 1000, pass: () => this.relay() });
    decisions.onCommit(() => this.loop.wake());
    // A server that comes back may have lost its store.
    bus.onReconnect(() => void bus.ensureStreams().catch(() => {}));
    context.addHealthCheck('outbox', () => this.loop.healthy);
  }

  onApplicationBootstrap(): void {
    this.loop.start();
  }

  onModuleDestroy(): Promise<void> {
    return this.loop.stop();
  }

  private async relay(): Promise<boolean> {
    if (!this.loop.healthy) await this.bus.ensureStreams();
    return (await this.log.drainOutbox(BATCH_SIZE, (entries) => this.publish(entries))) === BATCH_SIZE;
  }

  /** One connection keeps them in order, so there is no need to wait for each. Orders go first: hosts wait on them. */
  private async publish(entries: readonly OutboxEntry[]): Promise<void> {
    await Promise.all([
      ...entries.flatMap(({ orders }) => orders).map(({ host, order }) => this.bus.store(SUBJECTS.orders(host), order)),
      ...entries.map(({ event }) => this.bus.store(SUBJECTS.events(event.kind), event)),
    ]);
  }
}
