import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { CorefleetError, LIMITS, messageOf, type Problem, type ProblemKind, toProblem } from '#libs/contracts';
import { ServiceContext } from '#libs/service-kit';

const STATUS: Record<ProblemKind, number> = {
  input: 400,
  'not-found': 404,
  refused: 409,
  failed: 500,
  unavailable: 503,
};

/** Refusals that come from Nest or Fastify, such as an unknown route or a body that is not JSON. */
function httpProblem(status: number, message: string): Problem {
  if (status === 401) return { kind: 'refused', code: 'unauthorized', message };
  if (status === 403) return { kind: 'refused', code: 'forbidden', message };
  if (status === 413) {
    const limit = `The body is over ${LIMITS.requestBodyBytes / 1024} KiB. Send less at a time.`;
    return { kind: 'input', code: 'too_large', message: limit };
  }
  if (status === 429) return { kind: 'unavailable', code: 'too_many_requests', message };
  if (status === 404) return { kind: 'not-found', code: 'not_found', message: `${message}. See /openapi.json.` };
  return { kind: 'input', code: 'invalid_request', message };
}

/** Every error leaves as `{"error": {"kind", "code", "message"}}`. */
@Catch()
export class ProblemFilter implements ExceptionFilter {
  constructor(private readonly context: ServiceContext) {}

  catch(error: unknown, host: ArgumentsHost): void {
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    const [status, problem] = this.classify(error);
    if (status === 401) reply.header('www-authenticate', 'Bearer');
    void reply.status(status).type('application/json').send({ error: problem });
  }

  private classify(error: unknown): [status: number, Problem] {
    if (error instanceof CorefleetError)
      return [error.code === 'unauthorized' ? 401 : STATUS[error.kind], toProblem(error)];
    const status = error instanceof HttpException ? error.getStatus() : (error as { statusCode?: number }).statusCode;
    if (status !== undefined && status < 500) return [status, httpProblem(status, messageOf(error))];
    this.context.log.error({ err: error }, 'a request failed');
    return [500, { kind: 'failed', code: 'internal', message: 'The gateway failed. Its log says why.' }];
  }
}
