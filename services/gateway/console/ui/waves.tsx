import './waves.css';
import type { ReactNode } from 'react';
import type { PolicyRollout, RolloutView } from '#libs/contracts';
import { TuneAgainTag } from './earlier-search.tsx';
import { count } from './format.ts';
import { HostLink } from './host-link.tsx';
import { Notice } from './notice.tsx';
import { type Look, lookOf, Status } from './status.tsx';

type Rollout = RolloutView | PolicyRollout;

const takesOff = (rollout: Rollout): boolean => 'revision' in rollout && rollout.revision === null;

function lookIn(rollout: Rollout, status: string): Look {
  const look = lookOf(status);
  if (!takesOff(rollout)) return look;
  return status === 'applied'
    ? { ...look, label: 'Taken off' }
    : status === 'applying'
      ? { ...look, label: 'Taking off' }
      : look;
}

function waveName(rollout: Rollout, index: number): string {
  if (index > 0) return `Wave ${index + 1}`;
  return 'kind' in rollout && rollout.kind === 'rollback' ? 'At once' : 'Canary';
}

export function reach(rollout: Rollout): string {
  const statuses = rollout.waves.flatMap(({ hosts }) => hosts.map(({ status }) => status));
  const done = `${statuses.filter((status) => status === 'applied').length} of ${count(statuses.length, 'host')}`;
  return takesOff(rollout) ? `taken off ${done}` : `${done} applied`;
}

/** A rollout of profiles or of a policy: why it halted, and how each host of each wave fared. */
export function Waves({ of: rollout }: { of: Rollout }): ReactNode {
  const { reason, waves } = rollout;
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
            <span className="muted">{waveName(rollout, index)}</span>
            <ul className="row">
              {hosts.map((member) => (
                <li key={member.host}>
                  <HostLink host={member.host} /> <Status look={lookIn(rollout, member.status)} />{' '}
                  {'byEarlierSearch' in member && <TuneAgainTag of={member} />}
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
