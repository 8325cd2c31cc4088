import type { Answer, ChangeEvent, PendingWork, WorkReport } from '#libs/contracts';
import type { Decider, Standing } from '../decider.ts';

export interface ChangeState {
  readonly host: string;
  readonly pending: PendingWork | null;
  readonly withdrawn: boolean;
  readonly answer: Answer | null;
}

export type ChangeCommand =
  | { type: 'Order'; changeId: string; host: string; operation: string; input: unknown }
  | { type: 'Report'; report: WorkReport }
  | { type: 'Withdraw'; reason: string };

function decide(command: ChangeCommand, state: ChangeState): ChangeEvent[] {
  switch (command.type) {
    case 'Order':
      return [{ ...command, type: 'ChangeOrdered' }];
    case 'Withdraw':
      return state.pending === null || state.withdrawn ? [] : [{ type: 'ChangeWithdrawn', reason: command.reason }];
    case 'Report': {
      const { orderId, result } = command.report;
      if (orderId !== state.pending?.orderId) return [];
      if (result.kind === 'change') return [{ type: 'ChangeMade', output: result.output }];
      return result.kind === 'problem' ? [{ type: 'ChangeFailed', problem: result.problem }] : [];
    }
  }
}

function evolve(state: ChangeState, event: ChangeEvent): ChangeState {
  switch (event.type) {
    case 'ChangeOrdered': {
      const { changeId, host, operation, input } = event;
      return { ...state, host, pending: { orderId: changeId, work: { kind: 'change', operation, input } } };
    }
    case 'ChangeWithdrawn':
      return { ...state, withdrawn: true };
    case 'ChangeMade':
      return { ...state, pending: null, answer: { output: event.output } };
    case 'ChangeFailed':
      return { ...state, pending: null, answer: { problem: event.problem } };
  }
}

export const changeDecider: Decider<ChangeState, ChangeCommand, ChangeEvent> = {
  initialState: () => ({ host: '', pending: null, withdrawn: false, answer: null }),
  decide,
  evolve,
};

export function changeStanding({ host, pending, withdrawn, answer }: ChangeState): Standing {
  const ended = withdrawn || answer !== null;
  return { host, pending, ended, running: !ended };
}
