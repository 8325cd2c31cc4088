import type { Lessons, SessionEvent } from '#libs/contracts';
import { combined, NO_LESSONS } from './lessons.ts';

/** The sum of every session's latest lessons, by kind of CPU. It follows from the log, and no step of it grows with the fleet. */
export class FleetLessons {
  private readonly byKind = new Map<string, Lessons>();
  private readonly open = new Map<string, Lessons>();

  /** Each session's events must come in order. Any assessment but its latest may be left out. */
  take(sessionId: string, event: SessionEvent): void {
    if (event.type === 'SessionEnded') this.open.delete(sessionId);
    if (event.type !== 'SearchAssessed') return;
    this.byKind.set(event.kind, combined(this.for(sessionId, event.kind), event.assessment.lessons));
    this.open.set(sessionId, event.assessment.lessons);
  }

  /** Without the session's own, which it knows better. */
  for(sessionId: string, kind: string): Lessons {
    const all = this.byKind.get(kind) ?? NO_LESSONS;
    const own = this.open.get(sessionId);
    return own === undefined ? all : combined(all, own, -1);
  }
}
