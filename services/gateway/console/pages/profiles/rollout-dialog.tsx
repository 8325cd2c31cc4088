import { type ReactNode, useState } from 'react';
import * as z from 'zod';
import { fields, RolloutOptions, type RolloutReceipt, type RolloutView } from '#libs/contracts';
import { request } from '../../data/api.ts';
import { Dialog } from '../../ui/dialog.tsx';
import { TuneAgainNotice } from '../../ui/earlier-search.tsx';
import { count } from '../../ui/format.ts';
import { Notice } from '../../ui/notice.tsx';
import { MoreFields, SchemaFields, useSchemaForm } from '../../ui/schema-form.tsx';
import { Waves } from '../../ui/waves.tsx';

const Selection = fields({
  hosts: z.string({ error: 'must be given' }).describe('names, globs, label=value or all, with commas'),
});
const MAIN_OPTIONS = ['canaries', 'waveSize', 'checkSeconds', 'soakSeconds'];

const hostsOf = ({ waves }: RolloutView): string[] => waves.flatMap(({ hosts }) => hosts.map(({ host }) => host));

function describeRefusals({ refused }: RolloutReceipt): string {
  return refused.map(({ host, error }) => `${host}: ${error.message}`).join('\n');
}

async function rollOut(body: object): Promise<RolloutReceipt & { rollout: RolloutView }> {
  const receipt = await request<RolloutReceipt>('POST', 'rollouts', body);
  if (receipt.rollout === null) throw new Error(`No host can take a profile.\n${describeRefusals(receipt)}`);
  return { ...receipt, rollout: receipt.rollout };
}

interface RolloutDialogProps {
  /** Called when a host that passed the dry run was refused after all. */
  onRefusal(text: string): void;
  onClose(): void;
}

/** It runs dry first, and what is confirmed goes to those hosts alone that the dry run showed. */
export function RolloutDialog({ onRefusal, onClose }: RolloutDialogProps): ReactNode {
  const selection = useSchemaForm(Selection);
  const form = useSchemaForm(RolloutOptions);
  const [plan, setPlan] = useState<(RolloutReceipt & { rollout: RolloutView; options: object }) | null>(null);
  const submit = async (close: () => void): Promise<void> => {
    if (plan !== null) {
      const receipt = await rollOut({ hosts: hostsOf(plan.rollout), options: plan.options });
      if (receipt.refused.length > 0) onRefusal(describeRefusals(receipt));
      return close();
    }
    const [chosen, options] = [selection.read(), form.read()];
    if (chosen && options) setPlan({ ...(await rollOut({ ...chosen, options, dryRun: true })), options });
  };
  return (
    <Dialog
      title="Roll profiles out"
      submitLabel={plan ? `Roll out to ${count(hostsOf(plan.rollout).length, 'host')}` : 'Dry run'}
      isDangerous={plan !== null}
      onSubmit={submit}
      onClose={onClose}
    >
      {plan === null ? (
        <>
          <p className="muted">Each host gets its own latest profile: a canary first, then waves.</p>
          <SchemaFields form={selection} />
          <SchemaFields form={form} only={({ key }) => MAIN_OPTIONS.includes(key)} />
          <MoreFields form={form} besides={MAIN_OPTIONS} />
        </>
      ) : (
        <>
          <p role="status">
            The dry run changed nothing.{' '}
            <button type="button" className="link" onClick={() => setPlan(null)}>
              Edit the values
            </button>
          </p>
          <Waves of={plan.rollout} />
          <TuneAgainNotice of={plan.rollout.waves.flatMap(({ hosts }) => hosts)} />
          {plan.refused.length > 0 && (
            <Notice tone="quiet" title="Left out">
              {describeRefusals(plan)}
            </Notice>
          )}
          <Notice tone="warn">
            A profile that is too deep can crash its host or corrupt its work. One that passes returns after every boot.
          </Notice>
        </>
      )}
    </Dialog>
  );
}
