import { Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import { Gauge } from 'prom-client';
import { DataSource, type EntityManager } from 'typeorm';
import * as z from 'zod';
import { Bus } from '#libs/bus';
import { SUBJECTS } from '#libs/contracts';
import { EventLog } from '#libs/event-log';
import { delay, KeyedQueue, Loop } from '#libs/runtime';
import { ServiceContext } from '#libs/service-kit';
import { READ_MODELS } from '../read-models.ts';
import { HostsProjection } from './hosts.projection.ts';
import type { Projection } from './projection.ts';
import { RunsProjection } from './runs.projection.ts';
import { TrialsProjection } from './trials.projection.ts';

/** Raise it when a projection writes something else than before. The read models are then rebuilt from the log. */
const PROJECTION_VERSION = 1;

const BATCH_SIZE = 1000;
/** Lets events gather, since a batch rewrites each run once however many of its events it holds. */
const GATHER_MS = 250;

/** Follows the log. The checkpoint commits with the rows, so every event counts exactly once. */
@Injectable()
export class Projector implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly projections: readonly Projection[];
  private readonly turns = new KeyedQueue();
  private readonly loop: Loop;
  /** Null until the checkpoint has been read. */
  private position: number | null = null;

  constructor(
    private readonly database: DataSource,
    private readonly log: EventLog,
    hosts: HostsProjection,
    runs: RunsProjection,
    trials: TrialsProjection,
    bus: Bus,
    context: ServiceContext,
  ) {
    this.projections = [hosts, runs, trials];
    this.loop = new Loop({
      name: 'projector',
      log: context.log,
      intervalMs: 2000,
      pass: (signal) => this.follow(signal),
    });
    // Only a wake-up call: the events themselves are read from Postgres, where none can be missed.
    bus.listen(SUBJECTS.events('*'), z.unknown(), () => this.loop.wake());
    context.addHealthCheck('projector', () => this.loop.healthy);
    const lagEvents = async (): Promise<number> => Math.max(0, (await log.head()) - (this.position ?? 0));
    new Gauge({
      name: 'corefleet_projection_lag_events',
      help: 'Events in the log that history has yet to project.',
      registers: [context.metrics],
      async collect(): Promise<void> {
        this.set(await lagEvents());
      },
    });
  }

  onApplicationBootstrap(): void {
    this.loop.start();
  }

  async onModuleDestroy(): Promise<void> {
    await this.loop.stop();
    await this.turns.idle();
  }

  /** Projects all that was committed before this call, so that a query sees the command before it. */
  async catchUp(): Promise<number> {
    const head = await this.log.head();
    while (await this.advanceTowards(head));
    return head;
  }

  private async follow(signal: AbortSignal): Promise<boolean> {
    if (await this.advanceTowards(await this.log.head())) return true;
    await delay(GATHER_MS, signal);
    return false;
  }

  /** Projects one batch at most. True while `head` is still ahead. */
  private advanceTowards(head: number): Promise<boolean> {
    return this.turns.run('batch', async () => {
      if (this.position !== null && this.position >= head) return false;
      const { position, count } = await this.database.transaction((into) => this.projectBatch(into));
      this.position = position;
      return count > 0 && position < head;
    });
  }

  private async projectBatch(into: EntityManager): Promise<{ position: number; count: number }> {
    const from = await this.lockCheckpoint(into);
    const events = await this.log.readAll(from, BATCH_SIZE);
    for (const projection of this.projections) await projection.project(events, into);
    const position = events.at(-1)?.position ?? from;
    await into.query('UPDATE history.checkpoint SET position = $1, projection = $2', [position, PROJECTION_VERSION]);
    return { position, count: events.length };
  }

  /** The row lock makes replicas take turns. */
  private async lockCheckpoint(into: EntityManager): Promise<number> {
    const [checkpoint]: [{ position: string; projection: number }] = await into.query(
      'SELECT position, projection FROM history.checkpoint FOR UPDATE',
    );
    if (checkpoint.projection === PROJECTION_VERSION) return Number(checkpoint.position);
    for (const model of READ_MODELS) await into.clear(model);
    return 0;
  }
}
