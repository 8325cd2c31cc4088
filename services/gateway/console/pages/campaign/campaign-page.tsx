import './campaign.css';
import { type ReactNode, useState } from 'react';
import { type CampaignReceipt, CampaignRequest, fields, MaxParallel, TuningOptions } from '#libs/contracts';
import { useReadOnlyReason } from '../../data/caller.ts';
import { useHosts } from '../../data/fleet.ts';
import type { PageProps } from '../../data/location.ts';
import { untunableReason } from '../../ui/host-state.ts';
import { Empty, ErrorNotice } from '../../ui/notice.tsx';
import { Page, Panel } from '../../ui/page.tsx';
import { MoreFields, SchemaFields, useSchemaForm } from '../../ui/schema-form.tsx';
import { HostPicker } from './host-picker.tsx';
import { type Plan, Refusals, StartDialog } from './start-dialog.tsx';

const CampaignSettings = fields({
  maxParallel: MaxParallel.optional().describe('most hosts to tune at once; all of them if empty'),
  revalidate: CampaignRequest.shape.revalidate.describe("test each host's last profile again, with no search"),
});

const MAIN_OPTIONS = ['strategy', 'riskPercent', 'guardBand', 'budgetSeconds', 'temperatureLimitCelsius', 'maxOffset'];

function CampaignForm({ query }: PageProps): ReactNode {
  const hosts = useHosts();
  const [picked, setPicked] = useState(query.getAll('host'));
  const options = useSchemaForm(TuningOptions);
  const campaign = useSchemaForm(CampaignSettings);
  const [plan, setPlan] = useState<Plan | null>(null);
  const [wasTried, setTried] = useState(false);
  const [refused, setRefused] = useState<CampaignReceipt | null>(null);
  const chosen = hosts.filter((host) => picked.includes(host.host) && untunableReason(host) === null);

  const review = (): void => {
    const [tuning, settings] = [options.read(), campaign.read()];
    setTried(chosen.length === 0);
    setRefused(null);
    if (tuning && settings && chosen.length > 0) setPlan({ hosts: chosen, settings: { ...settings, options: tuning } });
  };
  return (
    <Page
      title="New campaign"
      note="Finds the offsets that save the most voltage at a stated risk, on the hosts that you choose."
    >
      {refused && <Refusals receipt={refused} />}
      <div className="campaign">
        <HostPicker
          hosts={hosts}
          picked={chosen.map(({ host }) => host)}
          firstSearch={query.get('search') ?? ''}
          onChange={setPicked}
        />
        <form
          noValidate
          onSubmit={(event) => {
            event.preventDefault();
            review();
          }}
        >
          <Panel title="Options">
            <div className="fields">
              <SchemaFields form={options} only={({ key }) => MAIN_OPTIONS.includes(key)} />
              <SchemaFields form={campaign} />
            </div>
            <MoreFields form={options} besides={MAIN_OPTIONS} />
            <ErrorNotice error={wasTried && chosen.length === 0 ? 'Choose at least one host.' : null} />
            <footer className="row">
              <button type="submit" className="button primary">
                Review and start
              </button>
            </footer>
          </Panel>
        </form>
      </div>
      {plan && <StartDialog plan={plan} onRefusal={setRefused} onClose={() => setPlan(null)} />}
    </Page>
  );
}

export function CampaignPage(props: PageProps): ReactNode {
  const reason = useReadOnlyReason();
  if (reason === null) return <CampaignForm {...props} />;
  return (
    <Page title="New campaign">
      <Empty title="This token cannot start one">{reason}</Empty>
    </Page>
  );
}
