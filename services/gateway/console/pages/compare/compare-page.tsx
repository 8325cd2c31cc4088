import type { ReactNode } from 'react';
import type { BiosComparison, BiosVersionRecord, BiosVersions } from '#libs/contracts';
import { useFleet } from '../../data/fleet.ts';
import { type PageProps, type Query, setQuery } from '../../data/location.ts';
import { useGet } from '../../data/use-load.ts';
import { Field, Select } from '../../ui/field.tsx';
import { count } from '../../ui/format.ts';
import { Await, Empty } from '../../ui/notice.tsx';
import { Page } from '../../ui/page.tsx';
import { QueryInput } from '../../ui/query-input.tsx';
import { Comparison } from './comparison.tsx';

function Result({ of, revision }: { of: Query; revision: string }): ReactNode {
  const comparison = useGet<BiosComparison>('compare/bios', of, revision);
  return <Await on={comparison}>{(data) => <Comparison comparison={data} />}</Await>;
}

function Choices({ versions, query }: { versions: readonly BiosVersionRecord[]; query: URLSearchParams }): ReactNode {
  const options = versions.map(
    ({ bios, tunedHosts }) => [bios, `${bios} (${count(tunedHosts, 'host')} tuned)`] as const,
  );
  const version = (name: string, label: string): ReactNode => (
    <Field label={label}>
      {(control) => (
        <Select
          {...control}
          value={query.get(name) ?? ''}
          options={[['', 'Choose…'], ...options]}
          onChange={(bios) => setQuery({ [name]: bios })}
        />
      )}
    </Field>
  );
  return (
    <search className="fields">
      {version('a', 'Before (A)')}
      {version('b', 'After (B)')}
      <QueryInput query={query} name="hosts" label="Only these hosts" placeholder="n*, rack=r1" />
    </search>
  );
}

export function ComparePage({ query }: PageProps): ReactNode {
  // Only a new version or a completed session changes the answer.
  const revision = useFleet((hosts) =>
    hosts.map(({ context, session }) => `${context.id}${session?.status === 'completed' && session.id}`).join(),
  );
  const known = useGet<BiosVersions>('bios-versions', {}, revision);
  const [a, b] = [query.get('a'), query.get('b')];
  return (
    <Page
      title="Compare BIOS versions"
      note="Pairs the same cores of the same hosts, tuned before and after an update."
    >
      <Await on={known}>
        {({ versions }) =>
          versions.length < 2 ? (
            <Empty title="The fleet has not had two BIOS versions yet">
              Tune some hosts, update their BIOS, and tune them again.
            </Empty>
          ) : (
            <>
              <Choices versions={versions} query={query} />
              {a && b && a !== b ? (
                <Result of={{ a, b, hosts: query.get('hosts') }} revision={revision} />
              ) : (
                <Empty title="Choose two different versions">Hosts count if they were tuned on both.</Empty>
              )}
            </>
          )
        }
      </Await>
    </Page>
  );
}
