import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import { from, lastValueFrom, type Observable } from 'rxjs';
import { Projector } from '../projection/projector.service.ts';

/** Answers a query from read models that have all that was committed before it. */
@Injectable()
export class UpToDate implements NestInterceptor {
  constructor(private readonly projector: Projector) {}

  intercept(_context: ExecutionContext, next: CallHandler): Observable<unknown> {
    return from(this.projector.whenUpToDate(() => lastValueFrom(next.handle())));
  }
}
