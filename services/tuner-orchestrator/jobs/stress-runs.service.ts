import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { CallInput, COMMANDS, StressRunView } from '#libs/contracts';
import { describeStressRun, unknownHost } from '#libs/tuning';
import { Decisions } from '../log/decisions.service.ts';
import { HOSTS, STRESS_RUNS } from '../log/streams.ts';
import { drive } from './job-type.ts';
import { STRESS_JOB } from './job-types.ts';
import { Reachability } from './reachability.service.ts';

@Injectable()
export class StressRuns {
  constructor(
    private readonly decisions: Decisions,
    private readonly reachability: Reachability,
  ) {}

  start({ host, options, actor }: CallInput<typeof COMMANDS.startStressRun>): Promise<StressRunView> {
    return this.decisions.make({ actor }, async (decision) => {
      const runId = randomUUID();
      const { description } = await decision.execute(HOSTS, host, {
        type: 'Claim',
        host,
        job: { kind: 'stress', id: runId },
      });
      if (description === null) throw unknownHost(host);
      await this.reachability.require(host);
      const { inventory } = description;
      return describeStressRun(
        await drive(decision, STRESS_JOB, runId, { type: 'Start', runId, host, inventory, options }),
      );
    });
  }

  abort({ id, actor }: CallInput<typeof COMMANDS.abortStressRun>): Promise<StressRunView> {
    return this.decisions.make({ actor }, async (decision) => {
      await decision.mustExist(STRESS_RUNS, id, 'stress run');
      return describeStressRun(await drive(decision, STRESS_JOB, id, { type: 'Abort', reason: 'Aborted on request.' }));
    });
  }
}
