import { Injectable, type OnModuleInit } from '@nestjs/common';
import { EventLog } from '#libs/event-log';
import { Loop } from '#libs/runtime';
import { Looping, ServiceContext } from '#libs/service-kit';
import { FleetLessons } from '#libs/tuning';
import { Decisions } from '../log/decisions.service.ts';

const BATCH_SIZE = 200;

/**
 * Keeps the fleet's lessons in step with the log, so every orchestrator has the same ones and a restart loses none.
 * They may lag a moment. That is harmless, since a session logs what it used.
 */
@Injectable()
export class Learning extends Looping implements OnModuleInit {
  private position = 0;
  protected readonly loop: Loop;

  constructor(
    private readonly log: EventLog,
    private readonly lessons: FleetLessons,
    decisions: Decisions,
    context: ServiceContext,
  ) {
    super();
    this.loop = new Loop({ name: 'learning', log: context.log, intervalMs: 2000, pass: () => this.readBatch() });
    decisions.onCommit((changed) => {
      if (changed.some(({ events }) => events.some(({ type }) => type === 'SearchAssessed'))) this.loop.wake();
    });
  }

  /** Before any report is taken. */
  async onModuleInit(): Promise<void> {
    while (await this.readBatch());
  }

  private async readBatch(): Promise<boolean> {
    const events = await this.log.readLessons(this.position, BATCH_SIZE);
    for (const { streamId, event, position } of events) {
      this.lessons.take(streamId, event);
      this.position = position;
    }
    return events.length === BATCH_SIZE;
  }
}
