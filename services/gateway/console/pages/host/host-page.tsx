import './host.css';
import type { ReactNode } from 'react';
import type { ProfileReport } from '#libs/contracts';
import { operate } from '../../data/api.ts';
import { useHost } from '../../data/fleet.ts';
import type { LiveHost } from '../../data/live-host.ts';
import { href, type PageProps } from '../../data/location.ts';
import { usePolled } from '../../data/use-polled.ts';
import { CampaignLink } from '../../ui/campaign-link.tsx';
import { Dialog, DialogButton } from '../../ui/dialog.tsx';
import { count, percent, shortCpu } from '../../ui/format.ts';
import { busyReason, hostLook, untunableReason } from '../../ui/host-state.ts';
import { Empty, Notice } from '../../ui/notice.tsx';
import { Facts, Page, Panel } from '../../ui/page.tsx';
import { runHref } from '../../ui/run-parts.tsx';
import { Status, Tag } from '../../ui/status.tsx';
import { ProfilePanel } from '../profiles/profile-panel.tsx';
import { CoresPanel } from './cores-panel.tsx';
import { Gaps } from './gaps.tsx';
import { LiveCharts } from './live-charts.tsx';
import { MemoryPanel } from './memory-panel.tsx';
import { RunsPanel, TimelinePanel } from './past-panels.tsx';
import { PboPanel } from './pbo-panel.tsx';
import { StressDialog } from './stress-dialog.tsx';
import { useTelemetry } from './use-telemetry.ts';

function Actions({ host }: { host: LiveHost }): ReactNode {
  const lift = (close: () => void): Promise<void> => operate(host.host, 'crashes.forget', {}).then(close);
  return (
    <>
      {host.quarantine !== null && (
        <DialogButton label="Lift the quarantine…">
          {(onClose) => (
            <Dialog
              title={`Has ${host.host} been mended?`}
              submitLabel="Lift the quarantine"
              isDangerous
              onSubmit={lift}
              onClose={onClose}
            >
              <p>Its crashes are forgotten, so the trials that caused them may run again.</p>
            </Dialog>
          )}
        </DialogButton>
      )}
      <DialogButton label="Stress run…" blocked={busyReason(host)}>
        {(onClose) => <StressDialog host={host.host} onClose={onClose} />}
      </DialogButton>
      {untunableReason(host) === null && (
        <CampaignLink className="button primary" query={{ host: host.host }}>
          Tune this host
        </CampaignLink>
      )}
    </>
  );
}

function Situation({ host: { quarantine, online, job, session, qualification } }: { host: LiveHost }): ReactNode {
  const own = job?.id === session?.id ? session : null;
  return (
    <>
      {quarantine !== null && (
        <Notice tone="bad" title="Quarantined">
          {quarantine}
        </Notice>
      )}
      {qualification?.checks
        .filter(({ status }) => status === 'fail')
        .map(({ name, detail, message }) => (
          <Notice key={name} tone="bad" title={`Not qualified: ${name}`}>
            {detail} {message}
          </Notice>
        ))}
      {!online && <Notice tone="warn">The agent is not heard. The host may be rebooting, down or cut off.</Notice>}
      {(job?.kind === 'session' || job?.kind === 'stress') && (
        <Notice tone="active">
          <a href={runHref({ kind: job.kind, id: job.id })}>{job.kind === 'session' ? 'A session' : 'A stress run'}</a>{' '}
          has this host to itself, so nothing else can be set or started.{' '}
          <span aria-live="off">{own && `It is ${percent(own.progress)} done.`}</span>
        </Notice>
      )}
    </>
  );
}

function About({ host: { context, labels, backends, gaps } }: { host: LiveHost }): ReactNode {
  const tags = Object.entries(labels).map(([name, value]) => <Tag key={name}>{`${name}=${value}`}</Tag>);
  return (
    <Panel title="About">
      <Facts
        of={[
          ['Board', context.board],
          ['BIOS', context.bios],
          ['Microcode', context.microcode],
          ['SMU firmware', context.smuFirmware],
          ['Stress tools', backends.map(({ name }) => name).join(', ') || 'None'],
          [
            'Labels',
            tags.length > 0 ? (
              <span key="labels" className="row">
                {tags}
              </span>
            ) : (
              'None'
            ),
          ],
        ]}
      />
      <Gaps gaps={gaps} />
    </Panel>
  );
}

function Host({ host }: { host: LiveHost }): ReactNode {
  const samples = useTelemetry(host.host);
  const report = usePolled<ProfileReport>('profiles', { hosts: host.host });
  const badges = (
    <>
      <Status look={hostLook(host)} />
      {host.emulated && <Tag>Emulated</Tag>}
    </>
  );
  const note = `${shortCpu(host.context.cpu)} · ${count(host.cores.length, 'core')}`;
  return (
    <Page title={host.host} badges={badges} note={note} actions={<Actions host={host} />}>
      <Situation host={host} />
      <LiveCharts samples={samples} />
      <div className="columns">
        <div className="stack">
          <CoresPanel host={host} service={report.data?.hosts[0]} telemetry={samples.at(-1)?.telemetry ?? null} />
          <RunsPanel host={host} />
          <TimelinePanel host={host} />
        </div>
        <div className="stack">
          <ProfilePanel host={host.host} report={report} />
          <PboPanel host={host} />
          <MemoryPanel host={host} />
          <About host={host} />
        </div>
      </div>
    </Page>
  );
}

export function HostPage({ id }: PageProps): ReactNode {
  const host = useHost(id);
  if (host) return <Host host={host} />;
  return (
    <Page title={id}>
      <Empty title="No host of this name has joined">
        <a href={href('')}>Go to the rack</a>
      </Empty>
    </Page>
  );
}
