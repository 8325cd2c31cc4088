import { type ReactNode, useState } from 'react';
import type { RolloutList, RolloutView } from '#libs/contracts';
import { usePolled } from '../../data/use-polled.ts';
import { DialogButton } from '../../ui/dialog.tsx';
import { dateTime, duration } from '../../ui/format.ts';
import { Await, Empty, Notice } from '../../ui/notice.tsx';
import { Panel } from '../../ui/page.tsx';
import { lookOf, Status } from '../../ui/status.tsx';
import { reach, Waves } from '../../ui/waves.tsx';
import { AbortButton } from './rollback-buttons.tsx';
import { RolloutDialog } from './rollout-dialog.tsx';

const ROLLOUTS_SHOWN = 10;

function Rollout({ rollout, isLatest }: { rollout: RolloutView; isLatest: boolean }): ReactNode {
  const { id, status, startedAt, options } = rollout;
  const loads = options.checkSeconds === 0 ? 'No loads' : `Loads of ${duration(options.checkSeconds)}`;
  return (
    <details className="rollout" open={isLatest || status === 'running' || status === 'rolling-back'}>
      <summary>
        {dateTime(startedAt)} <Status look={lookOf(status)} /> <small className="muted">{reach(rollout)}</small>
      </summary>
      <div className="stack">
        <Waves of={rollout} />
        <div className="row">
          <p className="muted">
            {loads}, then a soak of {duration(options.soakSeconds)}. Its id is <code>{id}</code>.
          </p>
          {status === 'running' && <AbortButton rolloutId={id} />}
        </div>
      </div>
    </details>
  );
}

export function RolloutsPanel(): ReactNode {
  const list = usePolled<RolloutList>('rollouts', { limit: ROLLOUTS_SHOWN });
  const [refusals, setRefusals] = useState<string | null>(null);
  const start = (
    <DialogButton label="Roll out…">
      {(onClose) => <RolloutDialog onRefusal={setRefusals} onClose={onClose} />}
    </DialogButton>
  );
  return (
    <Panel title="Latest rollouts" actions={start}>
      {refusals !== null && (
        <Notice tone="warn" title="Left out since the dry run">
          {refusals}
        </Notice>
      )}
      <Await on={list}>
        {({ rollouts }) =>
          rollouts.length === 0 ? (
            <Empty title="No rollouts yet">Tune some hosts, then roll their profiles out.</Empty>
          ) : (
            rollouts.map((rollout, index) => <Rollout key={rollout.id} rollout={rollout} isLatest={index === 0} />)
          )
        }
      </Await>
    </Panel>
  );
}
