import { expect } from 'vitest';
import { type Decider, replay } from './decider.ts';

export function given<State, Command, Event>(decider: Decider<State, Command, Event>, history: readonly Event[]) {
  const state = replay(decider, history);
  return {
    when: (command: Command) => ({
      thenEmits: (events: readonly unknown[]) => expect(decider.decide(command, state)).toEqual(events),
      thenThrows: (error?: string | RegExp | (new (...args: never[]) => Error)) =>
        expect(() => decider.decide(command, state)).toThrow(error),
    }),
  };
}
