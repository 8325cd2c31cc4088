import type { PendingWork } from '#libs/contracts';

/** The rules of one kind of stream. Ids and time arrive in commands, so a replay always gives the same state. */
export interface Decider<State, Command, Event> {
  initialState(): State;
  /** The events that follow from a command, or none. Throws a `CorefleetError` to refuse it. */
  decide(command: Command, state: State): Event[];
  /** Never changes `state`: callers keep and share it. */
  evolve(state: State, event: Event): State;
}

export function replay<State, Event>(
  decider: Pick<Decider<State, never, Event>, 'initialState' | 'evolve'>,
  events: readonly Event[],
  from: State = decider.initialState(),
): State {
  return events.reduce((state, event) => decider.evolve(state, event), from);
}

/** What every kind of job on a host has in common, and all that dispatching it needs to know. */
export interface Standing {
  readonly host: string;
  /** It wants its pending work done. Otherwise that work is to be stopped. */
  readonly running: boolean;
  readonly ended: boolean;
  readonly pending: PendingWork | null;
}

export const hostOfJob = ({ host }: Pick<Standing, 'host'>): string => host;
