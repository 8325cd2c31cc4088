import { Controller } from '@nestjs/common';
import { Payload } from '@nestjs/microservices';
import { type CallInput, NotFoundError, QUALIFY_CALLS, type QualifyRunView } from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { Handles } from '#libs/service-kit';
import { describeQualifyRun } from '#libs/tuning';
import { QUALIFY_RUNS } from '../streams.ts';

/** A qualification is a few dozen events, so it is read from the log and needs no table. */
@Controller()
export class QualifyController {
  constructor(private readonly states: StreamStates) {}

  @Handles(QUALIFY_CALLS.run)
  async run(@Payload() { id }: CallInput<typeof QUALIFY_CALLS.run>): Promise<QualifyRunView> {
    const { state } = await this.states.load(QUALIFY_RUNS, id);
    if (state.setup === null) throw new NotFoundError(`There is no qualification ${id}.`);
    return describeQualifyRun(state);
  }
}
