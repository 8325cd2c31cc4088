import type { ReactNode } from 'react';
import type { Action } from '../data/use-action.ts';

interface ActionButtonProps {
  /** Shared by a page's buttons, so that the page has one place for their errors. */
  readonly action: Action;
  /** Why it cannot be used, if it cannot. */
  readonly blocked?: string | null;
  readonly children: string;
  work(): Promise<unknown>;
}

export function ActionButton({ action, blocked = null, work, children }: ActionButtonProps): ReactNode {
  return (
    <button
      type="button"
      className="button"
      aria-busy={action.isBusy}
      aria-disabled={blocked !== null}
      title={blocked ?? undefined}
      onClick={() => blocked === null && action.run(work)}
    >
      {children}
    </button>
  );
}
