import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import * as z from 'zod';
import { Bus } from '#libs/bus';
import { EventEnvelope, QUERIES, SUBJECTS } from '#libs/contracts';
import { Bell } from '#libs/runtime';
import { Backend } from '../fleet/backend.service.ts';

const RECENT_EVENTS = 2000;
const QUIET_MS = 15_000;

/** The log for live readers, with no gaps and no repeats. Each reader pulls, so a slow one buffers nothing here. */
@Injectable()
export class EventFeed {
  private readonly recent = new LRUCache<number, EventEnvelope>({ max: RECENT_EVENTS });
  private readonly arrival = new Bell();
  private readonly listeners: ((event: EventEnvelope) => void)[] = [];
  private newestPosition = 0;

  constructor(
    bus: Bus,
    private readonly backend: Backend,
  ) {
    bus.listen(SUBJECTS.events('*'), z.compile(EventEnvelope), (event) => {
      this.recent.set(event.position, event);
      this.newestPosition = Math.max(this.newestPosition, event.position);
      this.arrival.ring();
      for (const listener of this.listeners) listener(event);
    });
  }

  /** Events as they arrive. Unlike `follow`, this can miss some. */
  listen(listener: (event: EventEnvelope) => void): void {
    this.listeners.push(listener);
  }

  async head(): Promise<number> {
    return (await this.backend.call(QUERIES.ping, {})).position;
  }

  /** Batches of the events after `position`. An empty one says that nothing has happened for a while. */
  async *follow(position: number, signal: AbortSignal): AsyncGenerator<readonly EventEnvelope[]> {
    let cursor = position;
    let mayBeBehind = true;
    while (!signal.aborted) {
      if (!mayBeBehind && cursor >= this.newestPosition) await this.arrival.wait(QUIET_MS, signal);
      if (signal.aborted) return;
      const held = this.heldAfter(cursor);
      // History has what is too old to be held here, and what was published while we were not listening.
      const batch = held.length > 0 ? held : await this.backend.call(QUERIES.events, { after: cursor });
      mayBeBehind = held.length === 0 && batch.length > 0;
      // Nothing where more was announced: the log was restored from a backup.
      if (batch.length === 0 && !this.recent.has(cursor + 1))
        this.newestPosition = Math.min(this.newestPosition, cursor);
      cursor = batch.at(-1)?.position ?? cursor;
      yield batch;
    }
  }

  private heldAfter(position: number): EventEnvelope[] {
    const events: EventEnvelope[] = [];
    for (let next = this.recent.peek(position + 1); next; next = this.recent.peek(next.position + 1)) events.push(next);
    return events;
  }
}
