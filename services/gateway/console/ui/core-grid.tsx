import type { ReactNode } from 'react';
import type { LiveHost } from '../data/live-host.ts';
import { signed } from './format.ts';
import { byCcd, CORE_STATES, coreState } from './host-state.ts';
import { Mark } from './status.tsx';

function CoreCell({ host, core }: { host: LiveHost; core: number }): ReactNode {
  const { state, offset } = coreState(host, core);
  const { label, tone, mark } = CORE_STATES[state];
  const text = `Core ${core}: ${label.toLowerCase()}, offset ${offset === null ? 'unknown' : signed(offset)}`;
  return (
    <span className={`core ${tone} ${state}`} role="img" aria-label={text} title={text}>
      <Mark name={mark} />
      <span>{signed(offset)}</span>
    </span>
  );
}

/** A row of cores for each CCD. */
export function CoreGrid({ host }: { host: LiveHost }): ReactNode {
  return (
    <div className="core-grid">
      {byCcd(host.cores).map(({ ccd, vcache, cores }) => (
        <div key={ccd} className="ccd">
          <span className="ccd-name" title={`CCD ${ccd}${vcache ? ', with V-Cache' : ''}`}>
            <span>CCD {ccd}</span>
            {vcache && <b className="vcache">3D</b>}
          </span>
          <div className="cores">
            {cores.map(({ core }) => (
              <CoreCell key={core} host={host} core={core} />
            ))}
          </div>
        </div>
      ))}
    </div>
  );
}

export function CoreLegend(): ReactNode {
  return (
    <ul className="legend" aria-label="Key to the cores">
      {Object.entries(CORE_STATES).map(([state, { label, tone, mark }]) => (
        <li key={state}>
          <span className={`core ${tone} ${state}`}>
            <Mark name={mark} />
          </span>
          {label}
        </li>
      ))}
      <li>
        <b className="vcache">3D</b>V-Cache
      </li>
    </ul>
  );
}
