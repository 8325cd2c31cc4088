import type { ReactNode } from 'react';
import { useFleet } from '../data/fleet.ts';
import { href } from '../data/location.ts';
import { Tag } from './status.tsx';

export function HostLink({ host }: { host: string }): ReactNode {
  return <a href={href('hosts', host)}>{host}</a>;
}

/** Stands beside what an agent said, since that may no longer hold. */
export function OfflineTag({ host }: { host: string }): ReactNode {
  const isOffline = useFleet((all) => all.find((other) => other.host === host)?.online === false);
  return isOffline && <Tag title="The agent is not heard. This is what it last said.">Offline</Tag>;
}
