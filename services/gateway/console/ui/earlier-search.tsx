import type { ReactNode } from 'react';
import { EARLIER_SEARCH_WARNING } from '#libs/contracts';
import { Notice } from './notice.tsx';
import { Tag } from './status.tsx';

interface Marked {
  readonly byEarlierSearch?: boolean;
}

export function TuneAgainTag({ of }: { of: Marked }): ReactNode {
  return of.byEarlierSearch && <Tag title={EARLIER_SEARCH_WARNING}>Tune again</Tag>;
}

/** Nothing, unless version 0.1.0's search found one of these profiles. */
export function TuneAgainNotice({ of }: { of: readonly Marked[] }): ReactNode {
  if (!of.some(({ byEarlierSearch }) => byEarlierSearch)) return null;
  return (
    <Notice tone="warn" title={of.length > 1 ? 'Some hosts are marked “Tune again”' : 'Tune again'}>
      <p>{EARLIER_SEARCH_WARNING}</p>
    </Notice>
  );
}
