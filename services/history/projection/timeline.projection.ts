import { Injectable } from '@nestjs/common';
import { type EntityManager, IsNull, Not } from 'typeorm';
import type { Context, LoggedEvent } from '#libs/contracts';
import { insertRows } from '#libs/database';
import { EventLog } from '#libs/event-log';
import { Runs, Timeline, type TimelineRow } from '../read-models.ts';
import { policyLine } from './policy-lines.ts';
import { profileLine, rolloutLine } from './profile-lines.ts';
import { isRunEvent, type Projection } from './projection.ts';
import { changeLine, hostLine, type Line, runLine } from './timeline-lines.ts';

type HostLine = Line & { host: string; context?: Context };

/** It runs after the runs, whose hosts it takes. */
@Injectable()
export class TimelineProjection implements Projection {
  constructor(private readonly log: EventLog) {}

  async project(events: readonly LoggedEvent[], into: EntityManager): Promise<void> {
    const rows: TimelineRow[] = [];
    for (const logged of events) {
      const line = await this.lineOf(logged, rows, into);
      const { position, recordedAt: at, actor } = logged;
      if (line) rows.push({ position, at, actor, runId: null, changes: [], context: null, ...line });
    }
    await insertRows(into, Timeline, rows);
  }

  private async lineOf(logged: LoggedEvent, unsaved: TimelineRow[], into: EntityManager): Promise<HostLine | null> {
    if (isRunEvent(logged)) {
      const line = runLine(logged);
      return line && { ...line, host: (await into.findOneByOrFail(Runs, { id: logged.streamId })).host };
    }
    if (logged.kind === 'change' && logged.version > 1) {
      const order = (await this.log.readStream('change', logged.streamId))[0]?.event;
      if (order?.type !== 'ChangeOrdered') throw new TypeError(`Change ${logged.streamId} was never ordered.`);
      const line = changeLine(order, logged);
      return line && { ...line, host: order.host };
    }
    if (logged.kind === 'rollout') return rolloutLine(logged.event, logged.streamId);
    if (logged.kind === 'profile' || logged.kind === 'host-policy') {
      const line = logged.kind === 'profile' ? profileLine(logged.event) : policyLine(logged.event);
      return line && { ...line, host: logged.streamId };
    }
    if (logged.event.type === 'ReportEnded') {
      const { host, status, reason } = logged.event;
      return { kind: 'other', text: `Report ended as ${status}${reason === null ? '.' : `: ${reason}`}`, host };
    }
    if (logged.kind !== 'host') return null;
    const { event, streamId: host } = logged;
    const context = event.type === 'HostDescribed' ? event.description.inventory.context : undefined;
    const line = hostLine(event, context ? await this.latestContext(host, unsaved, into) : null);
    return line && { ...line, host, ...(context && { context }) };
  }

  /** From the timeline itself, since the host's present state can be ahead of the event in hand. */
  private async latestContext(host: string, unsaved: TimelineRow[], into: EntityManager): Promise<Context | null> {
    const latest =
      unsaved.findLast((row) => row.host === host && row.context !== null) ??
      (await into.findOne(Timeline, { where: { host, context: Not(IsNull()) }, order: { position: 'DESC' } }));
    return latest?.context ?? null;
  }
}
