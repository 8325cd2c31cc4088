import { Injectable } from '@nestjs/common';
import {
  type ArchiveReceipt,
  type ArchiveRequest,
  COMMANDS,
  type ExportQuery,
  type ExportSubject,
  InputError,
  NotFoundError,
  QUERIES,
  RefusedError,
  type RunSummary,
} from '#libs/contracts';
import { Backend } from '../fleet/backend.service.ts';

type Filter = Omit<ExportQuery, 'format'>;

const PAGE_SIZE = 500;

/** Work on more records than a page holds. */
@Injectable()
export class Records {
  constructor(private readonly backend: Backend) {}

  /** Fetches the first page at once, so that a bad filter is an error and not a broken download. */
  async open(subject: ExportSubject, filter: Filter): Promise<AsyncIterable<readonly object[]>> {
    if (subject !== 'trials' && filter.verdict) throw new InputError(`verdict applies to trials, not to ${subject}.`);
    const pages = this.pages(subject, filter);
    const first = await pages.next();
    return (async function* (): AsyncGenerator<readonly object[]> {
      if (!first.done) yield first.value;
      yield* pages;
    })();
  }

  /** Everything named is checked before anything changes. */
  async setArchived({ runs, contexts }: ArchiveRequest, archived: boolean, actor: string): Promise<ArchiveReceipt> {
    const changing = new Set<string>();
    const take = (run: RunSummary): void => {
      if (run.endedAt !== null && run.archived !== archived) changing.add(run.id);
    };
    for (const id of runs) {
      const run = await this.backend.call(QUERIES.run, { id });
      if (archived && run.endedAt === null) {
        throw new RefusedError('run_open', `Run ${id} is ${run.status}. Wait for it to end, or abort it first.`);
      }
      take(run);
    }
    for (const context of contexts) {
      for await (const page of this.pages('runs', { context, archived: 'include' })) {
        if (page.length === 0)
          throw new NotFoundError(`No run has the context ${context}. See: corefleet history summary`);
        for (const run of page) take(run as RunSummary);
      }
    }
    const ids = [...changing];
    for (let start = 0; start < ids.length; start += PAGE_SIZE) {
      await this.backend.call(COMMANDS.archive, { runIds: ids.slice(start, start + PAGE_SIZE), archived, actor });
    }
    return { runs: ids.length };
  }

  private async *pages(subject: ExportSubject, filter: Filter): AsyncGenerator<readonly object[], void> {
    let cursor: number | undefined;
    do {
      const page = await this.backend.call(QUERIES[subject], { ...filter, limit: PAGE_SIZE, cursor });
      yield 'runs' in page ? page.runs : 'trials' in page ? page.trials : page.cores;
      cursor = page.next ?? undefined;
    } while (cursor !== undefined);
  }
}
