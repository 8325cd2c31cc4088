import type { ReactNode } from 'react';
import { type CampaignReceipt, isHostFailure } from '#libs/contracts';
import { request } from '../../data/api.ts';
import type { LiveHost } from '../../data/live-host.ts';
import { href } from '../../data/location.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { count } from '../../ui/format.ts';
import { Notice } from '../../ui/notice.tsx';

const NAMES_SHOWN = 12;

export interface Plan {
  readonly hosts: readonly LiveHost[];
  /** The rest of the request. */
  readonly settings: object;
}

interface StartDialogProps {
  readonly plan: Plan;
  /** Called, in place of going to the rack, when some host did not start. */
  onRefusal(receipt: CampaignReceipt): void;
  onClose(): void;
}

export function StartDialog({ plan: { hosts, settings }, onRefusal, onClose }: StartDialogProps): ReactNode {
  const names = hosts.map(({ host }) => host);
  const real = hosts.filter(({ emulated }) => !emulated).length;
  const start = async (close: () => void): Promise<void> => {
    const receipt = await request<CampaignReceipt>('POST', 'campaigns', { ...settings, hosts: names });
    close();
    if (receipt.hosts.some(isHostFailure)) onRefusal(receipt);
    else location.hash = href('');
  };
  return (
    <Dialog
      title={`Tune ${count(hosts.length, 'host')}?`}
      submitLabel="Start tuning"
      isDangerous={real > 0}
      onSubmit={start}
      onClose={onClose}
    >
      <p>
        {names.slice(0, NAMES_SHOWN).join(', ')}
        {names.length > NAMES_SHOWN && ` and ${names.length - NAMES_SHOWN} more`}
      </p>
      {real > 0 ? (
        <Notice tone="warn" title={`This will crash ${count(real, 'real host')} on purpose`}>
          An offset that is too deep can also corrupt work without a crash. Take the hosts out of service first.
        </Notice>
      ) : (
        <Notice tone="quiet">Tuning crashes hosts on purpose. These are emulated, so no real CPU is touched.</Notice>
      )}
    </Dialog>
  );
}

export function Refusals({ receipt }: { receipt: CampaignReceipt }): ReactNode {
  const failures = receipt.hosts.filter(isHostFailure);
  const started = receipt.hosts.length - failures.length;
  return (
    <Notice
      tone="bad"
      title={`${count(failures.length, 'host')} did not start${started > 0 ? `; ${started} did` : ''}`}
    >
      {failures.map(({ host, error }) => (
        <p key={host}>
          {host}: {error.message}
        </p>
      ))}
    </Notice>
  );
}
