import type { Lessons, SessionEvent } from '#libs/contracts';
import { combined, NO_LESSONS } from './lessons.ts';
import { at } from './numbers.ts';

/** The sum of every session's latest lessons, by kind of CPU. It follows from the log, and no step of it grows with the fleet. */
export class FleetLessons {
  private readonly byKind = new Map<string, Lessons>();
  private readonly open = new Map<string, { kind: string; lessons: Lessons }>();

  /** Each session's events must come in order. Any revision but its latest may be left out. */
  take(sessionId: string, event: SessionEvent): void {
    if (event.type === 'BeliefsRevised') this.replace(sessionId, event.kind, event.revision.lessons);
    const last = this.open.get(sessionId);
    if (event.type !== 'SessionEnded' || last === undefined) return;
    // What it learned stays, but its study is no longer under way.
    this.replace(sessionId, last.kind, { ...last.lessons, studies: [at(last.lessons.studies, 0), 0] });
    this.open.delete(sessionId);
  }

  /** Without the session's own, which it knows better. */
  for(sessionId: string, kind: string): Lessons {
    const all = this.byKind.get(kind) ?? NO_LESSONS;
    const own = this.open.get(sessionId);
    return own === undefined ? all : combined(all, own.lessons, -1);
  }

  private replace(sessionId: string, kind: string, lessons: Lessons): void {
    this.byKind.set(kind, combined(this.for(sessionId, kind), lessons));
    this.open.set(sessionId, { kind, lessons });
  }
}
