import type { ReactNode } from 'react';
import type { PolicyList } from '#libs/contracts';
import { usePolled } from '../../data/use-polled.ts';
import { Await, Empty } from '../../ui/notice.tsx';
import { Page } from '../../ui/page.tsx';
import { HostsPanel } from './hosts-panel.tsx';
import { PolicyPanel } from './policy-panel.tsx';

export function PoliciesPage(): ReactNode {
  const list = usePolled<PolicyList>('policies');
  return (
    <Page title="Policies" note="The power settings that hosts are to keep, and where they have drifted.">
      <Await on={list}>
        {({ policies }) =>
          policies.length === 0 ? (
            <Empty title="No policies yet">
              Declare power settings in a file, then run <code>corefleet policy apply FILE</code>.
            </Empty>
          ) : (
            <>
              {policies.map((view) => (
                <PolicyPanel key={view.name} view={view} />
              ))}
              <HostsPanel />
            </>
          )
        }
      </Await>
    </Page>
  );
}
