import { Injectable } from '@nestjs/common';
import { ClientNats } from '@nestjs/microservices';
import { firstValueFrom, TimeoutError, timeout } from 'rxjs';
import { NoAnswerError, NoResponderError } from '#libs/bus';
import { type Call, type CallInput, type CallOutput, CorefleetError, Problem } from '#libs/contracts';

/** Longer than the orchestrator waits for a host, so that its own, better error comes through. */
const CALL_TIMEOUT_MS = 45_000;

/** The orchestrator and history, as the gateway calls them. */
@Injectable()
export class Backend {
  constructor(private readonly client: ClientNats) {}

  async call<C extends Call>(
    call: C,
    input: CallInput<C>,
    timeoutMs: number = CALL_TIMEOUT_MS,
  ): Promise<CallOutput<C>> {
    const who = `The ${call.service} service`;
    try {
      return await firstValueFrom(this.client.send<CallOutput<C>>(call.subject, input).pipe(timeout(timeoutMs)));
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
