import type { ReactNode } from 'react';
import type { Gap } from '#libs/contracts';
import { sentence } from '../../ui/format.ts';

/** What a host lacks, and how to mend that. */
export function Gaps({ gaps }: { gaps: readonly Gap[] }): ReactNode {
  if (gaps.length === 0) return null;
  return (
    <details className="gaps">
      <summary>Not available ({gaps.length})</summary>
      <ul>
        {gaps.map(({ feature, reason, remedy }) => (
          <li key={`${feature}/${reason}`}>
            <strong>{sentence(feature)}.</strong> {reason} <span className="muted">{remedy}</span>
          </li>
        ))}
      </ul>
    </details>
  );
}
