import './rack.css';
import type { ReactNode } from 'react';
import { useHosts } from '../../data/fleet.ts';
import { byText, type LiveHost, matches } from '../../data/live-host.ts';
import { type PageProps, setQuery } from '../../data/location.ts';
import { CampaignLink } from '../../ui/campaign-link.tsx';
import { CoreLegend } from '../../ui/core-grid.tsx';
import { HostSearch, Select, Switch } from '../../ui/field.tsx';
import { count } from '../../ui/format.ts';
import { needsAttention } from '../../ui/host-state.ts';
import { Empty } from '../../ui/notice.tsx';
import { Page } from '../../ui/page.tsx';
import { HostCard } from './host-card.tsx';
import { RackFigures } from './rack-figures.tsx';

const COMPACT_FROM_HOSTS = 25;

const SHOWN: readonly { value: string; label: string; keeps(host: LiveHost): boolean }[] = [
  { value: '', label: 'All hosts', keeps: () => true },
  { value: 'busy', label: 'At work', keeps: ({ job }) => job !== null },
  { value: 'completed', label: 'Completed', keeps: ({ session }) => session?.status === 'completed' },
  { value: 'attention', label: 'Need attention', keeps: needsAttention },
];

const VIEWS = [
  ['cards', 'Detailed'],
  ['compact', 'Compact'],
] as const;

function Racks({ hosts, view, isMixed }: { hosts: readonly LiveHost[]; view: string; isMixed: boolean }): ReactNode {
  if (hosts.length === 0) return <Empty title="No host matches">Change the filter to see more.</Empty>;
  const rackOf = (host: LiveHost): string => host.labels.rack ?? '';
  const racks = [...new Set(hosts.map(rackOf))].sort(byText);
  return racks.map((rack) => {
    const own = hosts.filter((host) => rackOf(host) === rack);
    return (
      <section key={rack} className="rack">
        {racks.some(Boolean) && (
          <h2>
            {rack === '' ? 'No rack label' : `Rack ${rack}`} <span className="muted">{count(own.length, 'host')}</span>
          </h2>
        )}
        <div className={`host-cards ${view === 'compact' ? 'compact' : ''}`}>
          {own.map((host) => (
            <HostCard key={host.host} host={host} isMixed={isMixed} />
          ))}
        </div>
      </section>
    );
  });
}

export function RackPage({ query }: PageProps): ReactNode {
  const hosts = useHosts();
  if (hosts.length === 0) {
    return (
      <Page title="Rack">
        <Empty title="No host has joined yet">
          Run <code>corefleet agent</code> on a host, or try an emulated rack with <code>corefleet demo</code>.
        </Empty>
      </Page>
    );
  }
  const search = query.get('search') ?? '';
  const shown = SHOWN.find(({ value }) => value === query.get('show'));
  const view = query.get('view') ?? (hosts.length >= COMPACT_FROM_HOSTS ? 'compact' : 'cards');
  const start = (
    <CampaignLink className="button primary" query={{ search }}>
      Start a campaign
    </CampaignLink>
  );
  return (
    <Page title="Rack" actions={start}>
      <RackFigures hosts={hosts} />
      <div className="row">
        <HostSearch value={search} onChange={(value) => setQuery({ search: value })} />
        <Select
          aria-label="Hosts to show"
          value={shown?.value ?? ''}
          options={SHOWN.map(({ value, label }) => [value, label])}
          onChange={(show) => setQuery({ show })}
        />
        <Switch label="View" value={view} options={VIEWS} onChange={(value) => setQuery({ view: value })} />
        <CoreLegend />
      </div>
      <Racks
        hosts={hosts.filter((host) => matches(host, search) && (shown?.keeps(host) ?? true))}
        view={view}
        isMixed={hosts.some(({ emulated }) => !emulated)}
      />
    </Page>
  );
}
