import { type ReactNode, useState } from 'react';
import { type LiveHost, matches } from '../../data/live-host.ts';
import { HostSearch } from '../../ui/field.tsx';
import { shortCpu } from '../../ui/format.ts';
import { untunableReason } from '../../ui/host-state.ts';
import { Empty } from '../../ui/notice.tsx';
import { Panel } from '../../ui/page.tsx';
import { type Column, Table } from '../../ui/table.tsx';

interface HostPickerProps {
  readonly hosts: readonly LiveHost[];
  readonly picked: readonly string[];
  readonly firstSearch: string;
  onChange(picked: string[]): void;
}

const FACT_COLUMNS: readonly Column<LiveHost>[] = [
  { title: 'CPU', cell: ({ context }) => shortCpu(context.cpu) },
  { title: 'BIOS', cell: ({ context }) => context.bios },
  { title: 'State', cell: (host) => untunableReason(host) ?? (host.emulated ? 'Ready, emulated' : 'Ready') },
];

export function HostPicker({ hosts, picked, firstSearch, onChange }: HostPickerProps): ReactNode {
  const [search, setSearch] = useState(firstSearch);
  const shown = hosts.filter((host) => matches(host, search));
  const ready = shown.filter((host) => untunableReason(host) === null).map(({ host }) => host);
  const box = (host: LiveHost): ReactNode => (
    <label className="flag">
      <input
        type="checkbox"
        disabled={untunableReason(host) !== null}
        checked={picked.includes(host.host)}
        onChange={({ target }) =>
          onChange(target.checked ? [...picked, host.host] : picked.filter((name) => name !== host.host))
        }
      />
      {host.host}
    </label>
  );
  return (
    <Panel title="Hosts" note={`${picked.length} of ${hosts.length} chosen`}>
      <div className="row">
        <HostSearch value={search} onChange={setSearch} />
        <button type="button" className="button" onClick={() => onChange([...new Set([...picked, ...ready])])}>
          Choose all ready ({ready.length})
        </button>
        <button type="button" className="button" onClick={() => onChange([])}>
          Clear
        </button>
      </div>
      {shown.length === 0 ? (
        <Empty title={hosts.length === 0 ? 'No host has joined yet' : 'No host matches'} />
      ) : (
        <Table
          label="Hosts"
          rows={shown}
          keyOf={({ host }) => host}
          columns={[{ title: 'Host', cell: box }, ...FACT_COLUMNS]}
        />
      )}
    </Panel>
  );
}
