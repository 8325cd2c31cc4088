import { describe, expect, it } from 'vitest';
import { parseFleet } from '#libs/emulator';
import { describeSession, explainSession, replay, sessionDecider } from '#libs/tuning';
import { emulatedChip } from '../../libs/simulation/emulated-chip.ts';
import { perform } from '../../libs/simulation/simulated-host.ts';
import { HOSTS, SESSIONS } from './earlier-search.ts';

const fleet = parseFleet({ seed: 1, hosts: HOSTS });
const record = { crashes: [], baselineCrashes: 0 };

/** Plays the session's host from where its log stops. */
function goOn({ host, events }, length: number) {
  const spec = fleet.hosts.find(({ name }) => name === host);
  const chip = emulatedChip(spec, 1);
  let state = replay(sessionDecider, events.slice(0, length));
  while (state.pending !== null) {
    const command = { type: 'Report', report: perform(spec, chip, state.pending), record };
    state = replay(sessionDecider, sessionDecider.decide(command, state), state);
  }
  const view = describeSession(state);
  return { ...view, grounds: explainSession(state).grounds, score: view.offsets && chip.score(view.offsets) };
}

/** A decision's events are stored together, so a log stops after an order. */
const stopsAfter = (events, type: string) => events.flatMap((event, index) => (event.type === type ? index + 1 : []));

function someTrials({ events }) {
  const stops = stopsAfter(events, 'TrialOrdered');
  return [0, 1, ...[0.25, 0.5, 0.75].map((share) => Math.floor(share * stops.length)), -2, -1].map((index) =>
    stops.at(index),
  );
}

describe.each(['search', 'search on a small budget'])("version 0.1.0's %s, under way at the upgrade", (name) => {
  const session = SESSIONS[name];

  it.each(someTrials(session))("completes as today's search from the trial at event %i", (length) => {
    const ended = goOn(session, length);
    expect(ended, ended.reason).toMatchObject({ status: 'completed', validated: true, byEarlierSearch: false });
    expect(ended.score.stable).toBe(true);
    expect(ended.grounds.assumed.margin.extrapolationSteps).toBeGreaterThan(0);
  });

  it('completes with the profile that it was applying, and marks it', () => {
    const [length] = stopsAfter(session.events, 'ApplyOrdered');
    const { offsets } = session.events.at(-1);
    expect(goOn(session, length)).toMatchObject({ status: 'completed', offsets, byEarlierSearch: true, grounds: null });
  });
});

describe("version 0.1.0's validation, under way at the upgrade", () => {
  const { validation, search } = SESSIONS;

  it.each([...someTrials(validation), ...stopsAfter(validation.events, 'ApplyOrdered')])(
    'completes from the order at event %i with no offset deeper, and claims no risk',
    (length) => {
      const ended = goOn(validation, length);
      expect(ended, ended.reason).toMatchObject({ status: 'completed', validated: true, riskPercent: null });
      for (const [core, offset] of Object.entries(search.events.at(-1).offsets))
        expect(ended.offsets[core]).toBeGreaterThanOrEqual(offset);
    },
  );
});
