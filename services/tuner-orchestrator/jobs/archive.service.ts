import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { ArchiveEvent, ArchiveReceipt, CallInput, COMMANDS } from '#libs/contracts';
import { Decisions } from '../log/decisions.service.ts';
import type { Stream } from '../log/streams.ts';

/** No rule depends on what was archived before, so each request is a stream of one event. */
const ARCHIVE: Stream<null, ArchiveEvent, 'archive'> = {
  kind: 'archive',
  decider: { initialState: () => null, decide: (event) => [event], evolve: () => null },
};

@Injectable()
export class Archive {
  constructor(private readonly decisions: Decisions) {}

  async record({ runIds, archived, actor }: CallInput<typeof COMMANDS.archive>): Promise<ArchiveReceipt> {
    const event: ArchiveEvent = { type: archived ? 'RunsArchived' : 'RunsRestored', runIds };
    await this.decisions.make({ actor }, (decision) => decision.execute(ARCHIVE, randomUUID(), event));
    return { runs: runIds.length };
  }
}
