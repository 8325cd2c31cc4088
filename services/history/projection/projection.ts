import type { EntityManager } from 'typeorm';
import type { LoggedEvent } from '#libs/contracts';

/**
 * Keeps one read model. It may use a stream's present state, which can be ahead of the batch: the later events
 * come in a later batch and write the same again.
 */
export interface Projection {
  project(events: readonly LoggedEvent[], into: EntityManager): Promise<void>;
}

export type RunEvent = LoggedEvent<'session' | 'stress'>;

export function isRunEvent(event: LoggedEvent): event is RunEvent {
  return event.kind === 'session' || event.kind === 'stress';
}

export function byStream<Event extends LoggedEvent>(events: readonly Event[]): [Event, ...Event[]][] {
  const streams = new Map<string, [Event, ...Event[]]>();
  for (const event of events) {
    const known = streams.get(event.streamId);
    if (known) known.push(event);
    else streams.set(event.streamId, [event]);
  }
  return [...streams.values()];
}
