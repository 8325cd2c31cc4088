import { Injectable } from '@nestjs/common';
import { Counter } from 'prom-client';
import { CorefleetError } from '#libs/contracts';
import { EventLog, StreamStates, VersionConflictError } from '#libs/event-log';
import { delay } from '#libs/runtime';
import { ServiceContext } from '#libs/service-kit';
import { FleetLessons } from '#libs/tuning';
import { Decision, type Draft } from './decision.ts';

export interface Cause {
  readonly actor: string;
  /** The log takes each message once. */
  readonly messageId?: string;
}

export const BY_ORCHESTRATOR: Cause = { actor: 'orchestrator' };

const MAX_ATTEMPTS = 40;

/** The only writer of the event log: load, decide, append. */
@Injectable()
export class Decisions {
  private readonly listeners: ((changed: readonly Draft[]) => void)[] = [];
  private readonly appended: Counter<'kind'>;

  constructor(
    private readonly log: EventLog,
    private readonly states: StreamStates,
    private readonly lessons: FleetLessons,
    context: ServiceContext,
  ) {
    this.appended = new Counter({
      name: 'corefleet_events_appended_total',
      help: 'Events that this orchestrator has appended, by kind of stream.',
      labelNames: ['kind'],
      registers: [context.metrics],
    });
  }

  onCommit(listener: (changed: readonly Draft[]) => void): void {
    this.listeners.push(listener);
  }

  /** `decide` runs again on fresh state if another writer came first, so it must have no effect but on `decision`. */
  async make<Result>(cause: Cause, decide: (decision: Decision) => Promise<Result>): Promise<Result> {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const decision = new Decision(this.states, this.lessons);
      const result = await decide(decision);
      try {
        await this.commit(cause, decision);
        return result;
      } catch (error) {
        if (!(error instanceof VersionConflictError)) throw error;
        // Random, or the writers that met here would meet again.
        await delay(Math.random() * 5 * attempt);
      }
    }
    throw new CorefleetError('unavailable', 'contended', 'Too many changes to the same hosts at once. Try again.');
  }

  /**
   * As `make`, for a decision that nearly always appends: it is first tried on the states in memory.
   * Only a commit proves those current, so a refusal or an empty decision is made again from the log.
   */
  async makeOptimistically(cause: Cause, decide: (decision: Decision) => Promise<void>): Promise<void> {
    const decision = new Decision(this.states, this.lessons, 'memory');
    await decide(decision).catch(() => decision.discard());
    try {
      if (decision.changed.length > 0) return await this.commit(cause, decision);
    } catch (error) {
      if (!(error instanceof VersionConflictError)) throw error;
    }
    await this.make(cause, decide);
  }

  private async commit(cause: Cause, { changed, appends, orders }: Decision): Promise<void> {
    if (changed.length === 0) return;
    await this.log.append({ ...cause, appends, orders });
    for (const { kind, hostOf, streamId, expectedVersion, events, state } of changed) {
      this.states.remember({ kind, hostOf }, streamId, { state, version: expectedVersion + events.length });
      this.appended.inc({ kind }, events.length);
    }
    for (const listener of this.listeners) listener(changed);
  }
}
