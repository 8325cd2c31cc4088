import { useState } from 'react';
import { messageOf } from '#libs/contracts';

export interface Action {
  readonly isBusy: boolean;
  readonly error: string | null;
  /** Does nothing while earlier work is under way, so a double click acts once. */
  run(work: () => Promise<unknown>): void;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isBusy: false, error: null });
  return {
    ...state,
    run(work): void {
      if (state.isBusy) return;
      setState({ isBusy: true, error: null });
      work().then(
        () => setState({ isBusy: false, error: null }),
        (error) => setState({ isBusy: false, error: messageOf(error) }),
      );
    },
  };
}
