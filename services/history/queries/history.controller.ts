import { Controller, UseInterceptors } from '@nestjs/common';
import { Payload } from '@nestjs/microservices';
import { type CallInput, type CallOutput, QUERIES } from '#libs/contracts';
import { Handles } from '#libs/service-kit';
import { type ComparedRun, compareRuns } from '../comparison/compare-runs.ts';
import { BiosQueries } from './bios.queries.ts';
import { ListQueries } from './lists.queries.ts';
import { RunQueries } from './runs.queries.ts';
import { UpToDate } from './up-to-date.interceptor.ts';

type Input<Name extends keyof typeof QUERIES> = CallInput<(typeof QUERIES)[Name]>;
type Output<Name extends keyof typeof QUERIES> = Promise<CallOutput<(typeof QUERIES)[Name]>>;

/** Questions about the past. */
@Controller()
@UseInterceptors(UpToDate)
export class HistoryController {
  constructor(
    private readonly lists: ListQueries,
    private readonly bios: BiosQueries,
    private readonly runQueries: RunQueries,
  ) {}

  @Handles(QUERIES.run)
  run(@Payload() { id }: Input<'run'>): Output<'run'> {
    return this.lists.run(id);
  }

  @Handles(QUERIES.runs)
  runs(@Payload() query: Input<'runs'>): Output<'runs'> {
    return this.lists.runs(query);
  }

  @Handles(QUERIES.trials)
  trials(@Payload() query: Input<'trials'>): Output<'trials'> {
    return this.lists.trials(query);
  }

  @Handles(QUERIES.cores)
  cores(@Payload() query: Input<'cores'>): Output<'cores'> {
    return this.lists.cores(query);
  }

  @Handles(QUERIES.groups)
  groups(@Payload() query: Input<'groups'>): Output<'groups'> {
    return this.lists.groups(query);
  }

  @Handles(QUERIES.timeline)
  timeline(@Payload() query: Input<'timeline'>): Output<'timeline'> {
    return this.lists.timeline(query);
  }

  @Handles(QUERIES.biosSheet)
  biosSheet(@Payload() { host }: Input<'biosSheet'>): Output<'biosSheet'> {
    return this.bios.sheet(host);
  }

  @Handles(QUERIES.compareBios)
  compareBios(@Payload() query: Input<'compareBios'>): Output<'compareBios'> {
    return this.bios.compare(query);
  }

  @Handles(QUERIES.biosVersions)
  biosVersions(): Output<'biosVersions'> {
    return this.bios.versions();
  }

  @Handles(QUERIES.compareRuns)
  async compareRuns(@Payload() { a, b }: Input<'compareRuns'>): Output<'compareRuns'> {
    return compareRuns(await this.withSearch(a), await this.withSearch(b));
  }

  private async withSearch(id: string): Promise<ComparedRun> {
    const run = await this.lists.run(id);
    return { ...run, search: run.kind === 'session' ? await this.runQueries.session(id) : null };
  }
}
