import type { ReactNode } from 'react';
import type { LiveHost } from '../../data/live-host.ts';
import { isOpen, secondsLeft } from '../../data/session.ts';
import { ABSENT, percent, roughDuration } from '../../ui/format.ts';
import { needsAttention } from '../../ui/host-state.ts';
import { Figures } from '../../ui/page.tsx';

export function RackFigures({ hosts }: { hosts: readonly LiveHost[] }): ReactNode {
  const sessions = hosts.flatMap(({ session }) => session ?? []);
  const having = (status: string): number => sessions.filter((session) => session.status === status).length;
  const openCampaigns = new Set(sessions.filter(isOpen).map(({ campaignId }) => campaignId));
  const current = sessions.filter(({ campaignId }) => openCampaigns.has(campaignId));
  const done = current.reduce((sum, session) => sum + (isOpen(session) ? session.progress : 1), 0);
  const left = sessions.flatMap((session) => secondsLeft(session) ?? []);
  const queued = having('queued');
  return (
    <Figures
      of={[
        ['Online', hosts.filter(({ online }) => online).length, `of ${hosts.length}`],
        ['Tuning', having('running'), queued > 0 && `${queued} queued`],
        ['Completed', having('completed')],
        ['Need attention', hosts.filter(needsAttention).length],
        ['Campaign progress', current.length === 0 ? ABSENT : percent(done / current.length)],
        [
          'Longest time left',
          left.length === 0 ? ABSENT : roughDuration(Math.max(...left)),
          left.length > 0 && 'host time',
        ],
      ]}
    />
  );
}
