import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { COUNTS, type LoggedEvent } from '#libs/contracts';
import type { Projection } from './projection.ts';

function countOf({ event }: LoggedEvent): string | null {
  if (event.type === 'TrialFinished') return COUNTS.trials(event.outcome.verdict);
  // A trial's own machine checks are in the host's stream too, so they are counted only there.
  if (event.type === 'MachineCheckLogged') return COUNTS.machineChecks(event.check.unit);
  if (event.type === 'HostBooted' && event.after === 'crash') return COUNTS.crashes;
  if (event.type === 'HostCrashed' && !event.atBaseline) return COUNTS.provokedCrashes;
  if (event.type === 'ProfileBackedOff') return COUNTS.backOffs(event.backOff.cause);
  if (event.type === 'PowerCutRecognised') return COUNTS.powerCuts;
  if (event.type === 'CheckEnded') return COUNTS.checks(event.status);
  if (event.type === 'RolloutHalted' && event.host !== null) return COUNTS.haltedRollouts;
  if (event.type === 'SettingsDrifted') return COUNTS.drifts;
  if (event.type === 'SettingsMended') return COUNTS.mends;
  return null;
}

/** The fleet's counters. They come from the log, so no restart resets them. It runs after the runs, for their hosts. */
@Injectable()
export class CountsProjection implements Projection {
  async project(events: readonly LoggedEvent[], into: EntityManager): Promise<void> {
    const counted = events.flatMap((logged) => {
      const name = countOf(logged);
      const stream = logged.event.type === 'RolloutHalted' ? logged.event.host : logged.streamId;
      return name === null ? [] : { name, kind: logged.kind, stream };
    });
    if (counted.length === 0) return;
    await into.query(
      `INSERT INTO history.counts AS counts
       SELECT coalesce(runs.host, stream), name, count(*)
       FROM jsonb_to_recordset($1) AS counted (name text, kind text, stream text)
       LEFT JOIN history.runs ON runs.id = stream AND runs.kind = counted.kind
       GROUP BY 1, 2
       ON CONFLICT (host, name) DO UPDATE SET value = counts.value + excluded.value`,
      [JSON.stringify(counted)],
    );
  }
}
