import type { ReactNode } from 'react';
import type { Action } from '../data/use-action.ts';

interface ActionButtonProps {
  /** Shared by a page's buttons, so that the page has one place for their errors. */
  readonly action: Action;
  readonly children: string;
  work(): Promise<unknown>;
}

export function ActionButton({ action, work, children }: ActionButtonProps): ReactNode {
  return (
    <button type="button" className="button" aria-busy={action.isBusy} onClick={() => action.run(work)}>
      {children}
    </button>
  );
}
