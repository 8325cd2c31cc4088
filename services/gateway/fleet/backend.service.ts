import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { ClientNats } from '@nestjs/microservices';
import { firstValueFrom, ReplaySubject, TimeoutError, takeUntil, timeout } from 'rxjs';
import { NoAnswerError, NoResponderError } from '#libs/bus';
import { type Call, type CallInput, type CallOutput, CorefleetError, Problem } from '#libs/contracts';

/** Longer than the orchestrator waits for a host, so that its own, better error comes through. */
const CALL_TIMEOUT_MS = 45_000;

/** The orchestrator and history, as the gateway calls them. */
@Injectable()
export class Backend implements OnApplicationShutdown {
  private readonly stopped = new ReplaySubject<void>();

  constructor(private readonly client: ClientNats) {}

  /** The timer of a call that is still open would keep the process alive. */
  onApplicationShutdown(): void {
    this.stopped.next();
  }

  async call<C extends Call>(
    call: C,
    input: CallInput<C>,
    timeoutMs: number = CALL_TIMEOUT_MS,
  ): Promise<CallOutput<C>> {
    const who = `The ${call.service} service`;
    try {
      const answer = this.client.send<CallOutput<C>>(call.subject, input);
      return await firstValueFrom(answer.pipe(timeout(timeoutMs), takeUntil(this.stopped)));
    } catch (error) {
      if ((error as { code?: unknown }).code === 'MAX_PAYLOAD_EXCEEDED') {
        throw new CorefleetError('input', 'too_large', 'The request covers too much for one message. Select less.');
      }
      const problem = Problem.safeParse(error);
      if (problem.success) throw CorefleetError.from(problem.data);
      throw error instanceof TimeoutError ? new NoAnswerError(who, timeoutMs) : new NoResponderError(who);
    }
  }
}
