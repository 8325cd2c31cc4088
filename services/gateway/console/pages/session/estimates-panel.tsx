import type { ReactNode } from 'react';
import type { CoreExplanation, Explanation } from '#libs/contracts';
import { count, signed, words } from '../../ui/format.ts';
import { Notice } from '../../ui/notice.tsx';
import { Panel } from '../../ui/page.tsx';
import { type Column, Table } from '../../ui/table.tsx';
import { limitText } from './search-panel.tsx';

const HELD_BY = { core: 'Its own limit', die: "Its CCD's limit", range: 'The end of the allowed range' } as const;

const COLUMNS: readonly Column<CoreExplanation>[] = [
  { title: 'Core', kind: 'number', cell: ({ core }) => core },
  { title: 'CCD', kind: 'number', cell: ({ ccd }) => ccd },
  { title: 'Offset', kind: 'number', cell: ({ offset }) => signed(offset) },
  { title: 'Limit (95% interval)', kind: 'number', cell: ({ limit }) => limit && limitText(limit) },
  { title: 'Trials', kind: 'number', cell: ({ trials }) => trials.length },
  { title: 'Hardest load', cell: ({ bindingLoad }) => bindingLoad && words(bindingLoad) },
  { title: 'Held back by', cell: ({ heldBy }) => heldBy && HELD_BY[heldBy] },
];

/** Nothing, for a strategy that estimates no limits. */
export function EstimatesPanel({ explanation: { cores, fleet } }: { explanation: Explanation }): ReactNode {
  if (cores.every(({ limit }) => limit === null)) return null;
  const note = fleet && `Drawing on ${count(fleet.trials, 'trial')} on ${count(fleet.hosts, 'host')} with like CPUs`;
  return (
    <Panel title="Why these offsets" note={note}>
      <Table label="Estimates" columns={COLUMNS} rows={cores} keyOf={({ core }) => core} />
    </Panel>
  );
}

export function LoadsNotCovered({ explanation }: { explanation: Explanation }): ReactNode {
  if (explanation.loadsNotCovered.length === 0) return null;
  return (
    <Notice tone="warn" title="Not every load is tested">
      {explanation.loadsNotCovered.map(({ load, reason, remedy }) => (
        <p key={load}>
          {words(load)}: {reason} {remedy}
        </p>
      ))}
    </Notice>
  );
}
