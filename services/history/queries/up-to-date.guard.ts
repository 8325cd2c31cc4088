import { type CanActivate, Injectable } from '@nestjs/common';
import { Projector } from '../projection/projector.service.ts';

/** Holds a query until the read models have all that was committed before it. */
@Injectable()
export class UpToDate implements CanActivate {
  constructor(private readonly projector: Projector) {}

  async canActivate(): Promise<boolean> {
    await this.projector.catchUp();
    return true;
  }
}
