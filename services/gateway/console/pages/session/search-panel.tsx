import { type ReactNode, useState } from 'react';
import type { Core, CoreProgress, Explanation, SessionView, TrialRecord } from '#libs/contracts';
import { ticksOver } from '../../ui/chart.tsx';
import { Switch } from '../../ui/field.tsx';
import { signed, words } from '../../ui/format.ts';
import { Empty } from '../../ui/notice.tsx';
import { Panel } from '../../ui/page.tsx';
import { CoreChart, SearchLegend } from './core-chart.tsx';
import { limitWords } from './limit-words.ts';
import { searchPoints } from './search-points.ts';

const CLOCKS = [
  ['own', "Each core's time"],
  ['session', 'Session time'],
] as const;

interface SearchPanelProps {
  readonly session: SessionView;
  readonly trials: readonly TrialRecord[];
  readonly explanation: Explanation | undefined;
  /** Empty if the host's CPU is no longer the session's. */
  readonly cores: readonly Core[];
}

function Caption({ progress, profile }: { progress: CoreProgress; profile: number | undefined }): ReactNode {
  return (
    <figcaption>
      <strong>Core {progress.core}</strong>
      <span className="muted clip">{profile === undefined ? words(progress.phase) : 'In the profile'}</span>
      <strong className="number push">{signed(profile ?? progress.offset)}</strong>
    </figcaption>
  );
}

export function SearchPanel({ session, trials, explanation, cores }: SearchPanelProps): ReactNode {
  const [clock, setClock] = useState('own');
  const { dieTitle, legend, text, band } = limitWords(session);
  const limitOf = (core: number) => {
    const limit = explanation?.cores.find((one) => one.core === core)?.limit;
    return limit ? { estimate: limit.estimate, band: band(limit) } : null;
  };
  const searches = session.cores.map((progress) => ({
    progress,
    points: searchPoints(trials, progress.core, clock === 'own' ? 'own' : 'session', session),
    limit: limitOf(progress.core),
  }));
  // One offset scale for all, so that cores can be compared by eye.
  const offsets = searches.flatMap(({ points, limit }) => [
    ...points.map(({ offset }) => offset),
    limit?.estimate ?? 0,
  ]);
  const offsetTicks = ticksOver([0, ...offsets], [5, 10, 20], 6);
  const endSeconds = Math.max(0, ...searches.map(({ points }) => points.at(-1)?.seconds ?? 0));
  const ccds = [...new Set(session.cores.map(({ ccd }) => ccd))];
  const actions = (
    <>
      <SearchLegend limitLabel={searches.some(({ limit }) => limit !== null) ? legend : null} />
      <Switch label="Time axis" value={clock} options={CLOCKS} onChange={setClock} />
    </>
  );
  return (
    <Panel title="Search" note="Offset over time" actions={actions}>
      {ccds.length === 0 && <Empty title="No search yet">It begins once the host has been inspected.</Empty>}
      {ccds.map((ccd) => {
        const dieLimit = explanation?.dies.find((die) => die.ccd === ccd)?.limit;
        return (
          <section key={ccd} className="die">
            <h3 className="row">
              CCD {ccd}
              {cores.some((core) => core.ccd === ccd && core.vcache) && <b className="vcache">3D V-Cache</b>}
              {dieLimit && (
                <span className="muted">
                  {dieTitle}: {text(dieLimit)}
                </span>
              )}
            </h3>
            <div className="charts">
              {searches
                .filter(({ progress }) => progress.ccd === ccd)
                .map(({ progress, points, limit }) => (
                  <figure key={progress.core}>
                    <Caption progress={progress} profile={session.offsets?.[progress.core]} />
                    {points.length === 0 ? (
                      <p className="empty no-chart">No trial yet</p>
                    ) : (
                      <CoreChart
                        core={progress.core}
                        points={points}
                        limit={limit}
                        offsetTicks={offsetTicks}
                        endSeconds={clock === 'own' ? (points.at(-1)?.seconds ?? 0) : endSeconds}
                      />
                    )}
                  </figure>
                ))}
            </div>
          </section>
        );
      })}
    </Panel>
  );
}
