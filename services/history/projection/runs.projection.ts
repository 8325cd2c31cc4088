import { Injectable } from '@nestjs/common';
import { Any, type EntityManager } from 'typeorm';
import type { LoggedEvent, SessionView, StressRunView } from '#libs/contracts';
import { StreamStates } from '#libs/event-log';
import { startedWarm } from '#libs/tuning';
import { type RunRow, Runs, type TrialRow, Trials } from '../read-models.ts';
import { searchOf, summariseCores } from './core-summaries.ts';
import { FinishedTrials } from './finished-trials.ts';
import { outcomeOfRun, staysSilent } from './outcome.ts';
import { byStream, isRunEvent, type Projection, type RunEvent, SESSIONS, viewOfRun } from './projection.ts';
import { addTrial, EMPTY_TALLY } from './tally.ts';

type Carried = Pick<RunRow, 'tally' | 'hostSilent'>;

const NEW_RUN: Carried = { tally: EMPTY_TALLY, hostSilent: false };

/** A row for each run, and one for each of its finished trials. */
@Injectable()
export class RunsProjection implements Projection {
  constructor(
    private readonly states: StreamStates,
    private readonly finishedTrials: FinishedTrials,
  ) {}

  async project(events: readonly LoggedEvent[], into: EntityManager): Promise<void> {
    const streams = byStream(events.filter(isRunEvent));
    if (streams.length > 0) await this.projectRuns(streams, into);
    for (const { event } of events) {
      if (event.type !== 'RunsArchived' && event.type !== 'RunsRestored') continue;
      await into.update(Runs, { id: Any(event.runIds) }, { archived: event.type === 'RunsArchived' });
    }
  }

  private async projectRuns(streams: readonly [RunEvent, ...RunEvent[]][], into: EntityManager): Promise<void> {
    const known = await into.find(Runs, {
      where: { id: Any(streams.map(([{ streamId }]) => streamId)) },
      select: { id: true, tally: true, hostSilent: true },
    });
    const carried = new Map(known.map((run) => [run.id, run]));
    const trials: TrialRow[] = [];
    for (const stream of streams) {
      const view = await viewOfRun(this.states, stream[0]);
      const finished = await this.finishedTrials.in(stream, view);
      const before = carried.get(view.id) ?? NEW_RUN;
      const tally = finished.reduce(addTrial, before.tally);
      await this.write(stream, view, { tally, hostSilent: stream.reduce(staysSilent, before.hostSilent) }, into);
      trials.push(...finished);
    }
    if (trials.length > 0) await into.insert(Trials, trials);
  }

  private async write(
    stream: readonly [RunEvent, ...RunEvent[]],
    view: SessionView | StressRunView,
    { tally, hostSilent }: Carried,
    into: EntityManager,
  ): Promise<void> {
    const [{ position, kind, version, recordedAt: startedAt }] = stream;
    const { id, host, status, context, hostSeconds } = view;
    const { trials, failures, crashes, machineChecks } = tally;
    const ending = stream.find(({ event }) => event.type === 'SessionEnded' || event.type === 'StressRunEnded');
    // Its view was made from this state a moment ago.
    const session = kind === 'session' ? (this.states.peek(SESSIONS, id)?.state ?? null) : null;
    const changing = {
      ...{ status, hostSeconds, trials, failures, crashes, machineChecks, tally, hostSilent, view },
      outcome: outcomeOfRun(view, hostSilent),
      contextId: context?.id ?? null,
      bios: context?.bios ?? null,
      cpu: context?.cpu ?? null,
      cores: summariseCores(tally, view.offsets, session && searchOf(session)),
      warm: session !== null && startedWarm(session),
      lastEventAt: stream.at(-1)?.recordedAt ?? startedAt,
      ...(ending && { endedAt: ending.recordedAt }),
    };
    const campaignId = 'campaignId' in view ? view.campaignId : null;
    if (version > 1) await into.update(Runs, { id }, changing);
    else await into.insert(Runs, { id, position, host, kind, campaignId, startedAt, archived: false, ...changing });
  }
}
