import type { ReactNode } from 'react';
import { type BiosVersions, RunOutcome } from '#libs/contracts';
import { setQuery } from '../../data/location.ts';
import { useGet } from '../../data/use-load.ts';
import { type Choice, Field, Select } from '../../ui/field.tsx';
import { words } from '../../ui/format.ts';
import { QueryInput } from '../../ui/query-input.tsx';

const FILTERS = ['hosts', 'cpu', 'bios', 'kind', 'outcome', 'since', 'until', 'archived'];

/** The address's filters, which have the API's names. */
export function filterOf(query: URLSearchParams): Record<string, string> {
  return Object.fromEntries([...query].filter(([name]) => FILTERS.includes(name)));
}

export function RunFilters({ query }: { query: URLSearchParams }): ReactNode {
  const known = useGet<BiosVersions>('bios-versions').data?.versions ?? [];
  const versions = new Set([...known.map(({ bios }) => bios), ...query.getAll('bios')]);
  const choice = (name: string, label: string, options: readonly Choice[], none = 'Any'): ReactNode => (
    <Field label={label}>
      {(control) => (
        <Select
          {...control}
          value={query.get(name) ?? ''}
          options={[['', none], ...options]}
          onChange={(value) => setQuery({ [name]: value })}
        />
      )}
    </Field>
  );
  return (
    <search className="filters">
      <QueryInput query={query} name="hosts" label="Hosts" placeholder="n*, rack=r1" />
      <QueryInput query={query} name="cpu" label="CPU" placeholder="Any" />
      {choice(
        'bios',
        'BIOS',
        [...versions].map((bios) => [bios, bios]),
      )}
      {choice('kind', 'Kind', [
        ['session', 'Session'],
        ['stress', 'Stress run'],
      ])}
      {choice(
        'outcome',
        'Outcome',
        RunOutcome.options.map((outcome) => [outcome, words(outcome)]),
      )}
      <QueryInput query={query} name="since" label="From (UTC)" type="date" />
      <QueryInput query={query} name="until" label="Before (UTC)" type="date" />
      {choice(
        'archived',
        'Archived',
        [
          ['include', 'Shown too'],
          ['only', 'Only those'],
        ],
        'Hidden',
      )}
    </search>
  );
}
