import type { ReactNode } from 'react';
import type { CoreExplanation, Explanation } from '#libs/contracts';
import { count, signed, words } from '../../ui/format.ts';
import { Panel } from '../../ui/page.tsx';
import { type Column, Table } from '../../ui/table.tsx';
import { limitWords } from './limit-words.ts';

const HELD_BY = {
  core: 'Its own trials',
  die: 'Trials that it shared with other cores',
  range: "The end of the allowed range, or another core's request",
} as const;

function columnsOf(explanation: Explanation): Column<CoreExplanation>[] {
  const { title, text } = limitWords(explanation);
  return [
    { title: 'Core', kind: 'number', cell: ({ core }) => core },
    { title: 'CCD', kind: 'number', cell: ({ ccd }) => ccd },
    { title: 'Offset', kind: 'number', cell: ({ offset }) => signed(offset) },
    { title, kind: 'number', cell: ({ limit }) => limit && text(limit) },
    { title: 'Trials alone', kind: 'number', cell: ({ trials }) => trials.length },
    { title: 'Hardest load', cell: ({ bindingLoad }) => bindingLoad && words(bindingLoad) },
    { title: 'Held back by', cell: ({ heldBy }) => heldBy && HELD_BY[heldBy] },
  ];
}

/** Nothing, until the search has a conclusion. */
export function EstimatesPanel({ explanation }: { explanation: Explanation }): ReactNode {
  const { cores, fleet } = explanation;
  if (cores.every(({ limit }) => limit === null)) return null;
  const note = fleet && `Drawing on ${count(fleet.trials, 'trial')} in ${count(fleet.hosts, 'session')} on like CPUs`;
  return (
    <Panel title="Why these offsets" note={note}>
      <Table label="Estimates" columns={columnsOf(explanation)} rows={cores} keyOf={({ core }) => core} />
    </Panel>
  );
}
