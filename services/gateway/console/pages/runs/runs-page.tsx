import './runs.css';
import type { ReactNode } from 'react';
import type { GroupPage, RunPage } from '#libs/contracts';
import { download } from '../../data/api.ts';
import { useFleet } from '../../data/fleet.ts';
import { href, type PageProps, withQuery } from '../../data/location.ts';
import { useAction } from '../../data/use-action.ts';
import { useGet } from '../../data/use-load.ts';
import { ActionButton } from '../../ui/action-button.tsx';
import { CampaignLink } from '../../ui/campaign-link.tsx';
import { count } from '../../ui/format.ts';
import { Await, Empty, ErrorNotice } from '../../ui/notice.tsx';
import { Page, Panel } from '../../ui/page.tsx';
import { Pager, usePaging } from '../../ui/pager.tsx';
import { RUN_COLUMNS } from '../../ui/run-parts.tsx';
import { Table } from '../../ui/table.tsx';
import { GroupsPanel } from './groups-panel.tsx';
import { filterOf, RunFilters } from './run-filters.tsx';

function NoRuns({ isFiltered }: { isFiltered: boolean }): ReactNode {
  return isFiltered ? (
    <Empty title="No run matches">
      <a href={href('history')}>Clear the filters</a>
    </Empty>
  ) : (
    <Empty title="No runs yet">
      Sessions and stress runs are kept here. <CampaignLink>Start a campaign</CampaignLink>
    </Empty>
  );
}

export function RunsPage({ query }: PageProps): ReactNode {
  const filter = filterOf(query);
  const by = query.get('by') ?? 'bios';
  // When a run starts, pauses or ends, not at every trial.
  const revision = useFleet((hosts) => hosts.map(({ job, session }) => `${job?.id}${session?.status}`).join());
  const runPaging = usePaging(withQuery('', filter));
  const groupPaging = usePaging(withQuery(by, filter));
  const page = useGet<RunPage>('runs', { ...filter, limit: 25, cursor: runPaging.cursor }, revision);
  const groups = useGet<GroupPage>('run-groups', { ...filter, by, limit: 10, cursor: groupPaging.cursor }, revision);
  const action = useAction();
  const exports = ['csv', 'json'].map((format) => (
    <ActionButton
      key={format}
      action={action}
      work={() => download(withQuery('exports/runs', { ...filter, format }), `runs.${format}`)}
    >
      {`Export ${format.toUpperCase()}`}
    </ActionButton>
  ));
  const isEmpty = page.data?.runs.length === 0;
  return (
    <Page title="History" actions={exports}>
      <ErrorNotice error={action.error} />
      <RunFilters query={query} />
      {!isEmpty && page.error === null && <GroupsPanel page={groups} by={by} paging={groupPaging} />}
      <Panel
        title="Runs"
        note={groups.data && count(groups.data.total.runs, 'run')}
        actions={<Pager paging={runPaging} next={page.data?.next ?? null} />}
      >
        <Await on={page}>
          {({ runs }) =>
            isEmpty ? (
              <NoRuns isFiltered={Object.keys(filter).length > 0} />
            ) : (
              <Table
                label="Runs, newest first"
                columns={Object.values(RUN_COLUMNS)}
                rows={runs}
                keyOf={({ id }) => id}
              />
            )
          }
        </Await>
      </Panel>
    </Page>
  );
}
