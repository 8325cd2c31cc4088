import { applyDecorators, Catch, type RpcExceptionFilter, UseFilters, UsePipes } from '@nestjs/common';
import { MessagePattern } from '@nestjs/microservices';
import { type Observable, throwError } from 'rxjs';
import { type Call, CorefleetError, parseInput, toProblem } from '#libs/contracts';
import { ServiceContext } from './context.ts';

@Catch()
class ProblemFilter implements RpcExceptionFilter {
  constructor(private readonly context: ServiceContext) {}

  catch(error: unknown): Observable<never> {
    if (!(error instanceof CorefleetError)) this.context.log.error({ err: error }, 'a call failed');
    return throwError(() => toProblem(error));
  }
}

/** Makes a method the handler of a call. Its `@Payload()` is parsed, and its errors travel back as problems. */
export function Handles(call: Call): MethodDecorator {
  return applyDecorators(
    MessagePattern(call.subject),
    UsePipes({ transform: (payload: unknown) => parseInput(call.input, payload) }),
    UseFilters(ProblemFilter),
  );
}
