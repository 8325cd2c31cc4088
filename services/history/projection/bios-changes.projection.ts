import { Injectable } from '@nestjs/common';
import { Any, type EntityManager } from 'typeorm';
import type { HostFacts, LoggedEvent } from '#libs/contracts';
import { movementOf, pairUp, type TunedSession } from '../comparison/pairing.ts';
import { tunedSessions } from '../comparison/tuned-sessions.ts';
import { BiosChanges, Runs } from '../read-models.ts';
import type { Projection } from './projection.ts';

function runsTouchedBy({ event, streamId }: LoggedEvent): string[] {
  if (event.type === 'RunsArchived' || event.type === 'RunsRestored') return event.runIds;
  return event.type === 'SessionEnded' ? [streamId] : [];
}

/** `sessions` are one host's, newest first. */
function latestChange(sessions: readonly TunedSession[]): HostFacts['biosChange'] {
  const [to, from] = new Set(sessions.flatMap(({ context }) => context.bios ?? []));
  if (to === undefined || from === undefined) return null;
  const on = (bios: string): TunedSession[] => sessions.filter(({ context }) => context.bios === bios);
  const pair = pairUp(on(from), on(to));
  if (typeof pair === 'string') return null;
  return { from, to, shift: movementOf(pair).shift, failures: pair.b.failures - pair.a.failures };
}

/** What each host's latest BIOS update did, worked out once and not at every scrape. It runs after the runs. */
@Injectable()
export class BiosChangesProjection implements Projection {
  async project(events: readonly LoggedEvent[], into: EntityManager): Promise<void> {
    const ids = events.flatMap(runsTouchedBy);
    if (ids.length === 0) return;
    const runs = await into.find(Runs, { where: { id: Any(ids) }, select: { id: true, host: true } });
    for (const host of new Set(runs.map((run) => run.host))) {
      await into.upsert(BiosChanges, { host, change: latestChange(await tunedSessions(into, [host], null)) }, ['host']);
    }
  }
}
