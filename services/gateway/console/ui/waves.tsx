import './waves.css';
import type { ReactNode } from 'react';
import type { PolicyRollout, RolloutView } from '#libs/contracts';
import { count } from './format.ts';
import { HostLink } from './host-link.tsx';
import { Notice } from './notice.tsx';
import { lookOf, Status } from './status.tsx';

type Rollout = RolloutView | PolicyRollout;

export function reach({ waves }: Rollout): string {
  const statuses = waves.flatMap(({ hosts }) => hosts.map(({ status }) => status));
  return `${statuses.filter((status) => status === 'applied').length} of ${count(statuses.length, 'host')} applied`;
}

/** A rollout of profiles or of a policy: why it halted, and how each host of each wave fared. */
export function Waves({ of: { reason, waves } }: { of: Rollout }): ReactNode {
  return (
    <>
      {reason !== null && (
        <Notice tone="warn" title="Why it halted">
          {reason}
        </Notice>
      )}
      <ol className="waves" aria-label="Waves">
        {waves.map(({ hosts }, index) => (
          <li key={hosts[0]?.host ?? index}>
            <span className="muted">{index === 0 ? 'Canary' : `Wave ${index + 1}`}</span>
            <ul className="row">
              {hosts.map(({ host, status }) => (
                <li key={host}>
                  <HostLink host={host} /> <Status look={lookOf(status)} />
                </li>
              ))}
            </ul>
            {hosts.map(
              ({ host, reason: own }) =>
                own !== null &&
                !reason?.includes(`${host}: ${own}`) && <p key={host} className="muted">{`${host}: ${own}`}</p>,
            )}
          </li>
        ))}
      </ol>
    </>
  );
}
