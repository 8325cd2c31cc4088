import type {
  Context,
  LateCheck,
  Offsets,
  PendingWork,
  StressPlan,
  StressRunEvent,
  StressRunView,
  StressStep,
  TrialOutcome,
} from '#libs/contracts';
import { stepsOf } from './steps.ts';

export interface StressRunState {
  readonly id: string;
  readonly host: string;
  readonly context: Context | null;
  /** Null until the run has started. */
  readonly plan: StressPlan | null;
  readonly steps: readonly StressStep[];
  /** One for each step that has been reported. */
  readonly outcomes: readonly TrialOutcome[];
  readonly lateChecks: readonly LateCheck[];
  readonly pending: PendingWork | null;
  readonly status: StressRunView['status'];
  readonly reason: string | null;
  readonly offsets: Offsets | null;
  readonly hostSeconds: number;
}

export const orderIdOf = (runId: string, { number }: StressStep): string => `${runId}-${number}`;

export const describeLateCheck = ({ core, text }: LateCheck): string =>
  `A machine check of core ${core} was logged after its trial: ${text}`;

export function initialState(): StressRunState {
  return {
    id: '',
    host: '',
    context: null,
    plan: null,
    steps: [],
    outcomes: [],
    lateChecks: [],
    pending: null,
    status: 'running',
    reason: null,
    offsets: null,
    hostSeconds: 0,
  };
}

export function evolve(state: StressRunState, event: StressRunEvent): StressRunState {
  switch (event.type) {
    case 'StressRunStarted': {
      const { runId: id, host, context, plan } = event;
      return { ...state, id, host, context, plan, steps: stepsOf(plan) };
    }
    case 'TrialOrdered':
      return {
        ...state,
        pending: { orderId: event.orderId, work: { kind: 'trial', trial: event.trial, contextId: null } },
      };
    case 'TrialFinished':
      return {
        ...state,
        pending: null,
        outcomes: [...state.outcomes, event.outcome],
        offsets: event.offsets ?? state.offsets,
        hostSeconds: state.hostSeconds + event.hostSeconds,
      };
    case 'StressRunEnded':
      return { ...state, status: event.status, reason: event.reason };
    case 'LateCheckCharged': {
      const charged = { ...state, lateChecks: [...state.lateChecks, event.check] };
      const isDisproved = state.status === 'completed' || state.status === 'inconclusive';
      return isDisproved ? { ...charged, status: 'failed', reason: describeLateCheck(event.check) } : charged;
    }
  }
}
