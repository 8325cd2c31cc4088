import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Presence } from '#libs/bus';
import { messageOf, type OperationName, type OperationRequest } from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { ServiceContext } from '#libs/service-kit';
import { Changes } from '../jobs/changes.service.ts';
import { BY_ORCHESTRATOR } from '../log/decisions.service.ts';
import { HOSTS } from '../log/streams.ts';

/** A failed change is in the log, so one that keeps failing must not be tried at every round. */
const REST_AFTER_FAILURE_MS = 60_000;

/** Changes that the orchestrator owes a host. Whoever owes one asks again until the log shows it done. */
@Injectable()
export class Errands implements OnModuleDestroy {
  private readonly notBeforeMs = new Map<string, number>();
  private stopped = false;

  constructor(
    private readonly changes: Changes,
    private readonly states: StreamStates,
    private readonly presence: Presence,
    private readonly context: ServiceContext,
  ) {}

  onModuleDestroy(): void {
    this.stopped = true;
  }

  /** Returns without waiting for the host, and does nothing if that is away or busy. */
  async run<Name extends OperationName>(
    host: string,
    operation: Name,
    input: OperationRequest<Name>,
    onDone: () => Promise<unknown> = async () => {},
  ): Promise<void> {
    if (!this.presence.isOnline(host) || (await this.states.load(HOSTS, host)).state.job !== null) return;
    if (performance.now() < (this.notBeforeMs.get(host) ?? 0)) return;
    this.notBeforeMs.set(host, Infinity);
    void this.changes
      .make({ host, operation, input, ...BY_ORCHESTRATOR })
      .then(onDone)
      .then(
        () => this.notBeforeMs.delete(host),
        (error) => {
          const wasAway = error?.kind === 'unavailable' || error?.code === 'host_busy';
          this.notBeforeMs.set(host, performance.now() + (wasAway ? 0 : REST_AFTER_FAILURE_MS));
          if (!this.stopped) this.context.log.warn({ host, operation, reason: messageOf(error) }, 'will try again');
        },
      );
  }
}
