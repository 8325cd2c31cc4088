import type { ReactNode } from 'react';
import { type Explanation, tellGrounds } from '#libs/contracts';
import { words } from '../../ui/format.ts';
import { Notice } from '../../ui/notice.tsx';
import { Panel } from '../../ui/page.tsx';

export function GroundsPanel({ explanation }: { explanation: Explanation }): ReactNode {
  const sections = tellGrounds(explanation);
  if (sections.length === 0) return null;
  return (
    <Panel title="What the risk rests on" note="The frontier is the deepest offsets at which every load passed">
      <div className="columns">
        {sections.map(({ title, lines }) => (
          <section key={title} className="grounds" aria-label={title}>
            <h3>{title}</h3>
            <ul>
              {lines.map((line) => (
                <li key={line}>{line}</li>
              ))}
            </ul>
          </section>
        ))}
      </div>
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
