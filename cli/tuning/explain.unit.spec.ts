import { describe, expect, it } from 'vitest';
import { EARLIER_SEARCH_WARNING } from '#libs/contracts';
import { explainSession, replay, sessionDecider } from '#libs/tuning';
import { chip, marginOf, session, TWO_DIES } from '../../libs/tuning/adaptive/adaptive.fixture.ts';
import { NO_LESSONS } from '../../libs/tuning/adaptive/lessons.ts';
import { ANSWERS, SESSIONS } from '../../tests/stored/earlier-search.ts';
import { renderExplanation } from './explain.ts';

const textOf = ({ state }, withTrials = false) => renderExplanation(explainSession(state), withTrials);
const section = (played, title: string) =>
  textOf(played)
    .split('\n\n')
    .find((part) => part.startsWith(title));

describe('tune explain', () => {
  const played = session().complete(chip());

  it('gives the hours that passed at the profile or deeper, and the bound that they give', () => {
    const passed = played.ordered.filter(
      ({ trial }) =>
        chip()(trial).verdict === 'pass' &&
        trial.cores.every((core) => trial.offsets[core] <= played.view.offsets[core]),
    );
    const minutes = passed.reduce((sum, { trial }) => sum + trial.durationSeconds / 60, 0);
    const [, amount, unit, bound] = /([\d.]+) (h|min) of load passed at this profile.* one failure in (\d+) min/.exec(
      section(played, 'Observed'),
    );
    expect(Number(amount)).toBeCloseTo(unit === 'h' ? minutes / 60 : minutes, unit === 'h' ? 1 : -0.1);
    expect(Math.abs(bound - minutes / 3)).toBeLessThan(1);
    expect(section(played, 'Observed')).toContain('nowhere near a year');
    expect(section(played, 'Assumed')).toContain(`The margin is ${marginOf(played)} steps`);
  });

  it('calls a saving observed only if it was read', () => {
    const unread = session().complete(chip(undefined, { readable: false }));
    const whereIsSaving = (one) => ['Observed', 'Assumed'].filter((title) => section(one, title).includes(' mV'));
    expect([played, unread].map(whereIsSaving)).toEqual([['Observed'], ['Assumed']]);
  });

  it('counts a load that no tool covers among the assumptions', () => {
    const inventory = { ...TWO_DIES, backends: [{ name: 'stress-ng', version: null, modes: [] }] };
    expect(section(session({ inventory }).complete(chip()), 'Assumed')).toMatch(
      /[1-9]\d* for work that was not tried[\s\S]*Not covered: heavy load/,
    );
  });

  it('says when the fleet fails more than was predicted', () => {
    const lessons = { ...NO_LESSONS, sessions: 9, trials: 500, predictedFailures: 10, failures: 60 };
    expect(section(session({ lessons }).complete(chip()), 'Failures')).toMatch(
      /The fleet, 10 sessions.*margin is wider/,
    );
    expect(section(played, 'Failures')).toContain(`${played.view.failures} observed, in ${played.view.trials} trials.`);
  });

  it('lists every trial in order, with its predicted chance', () => {
    const rows = textOf(played, true).split('\n\n').at(-1).split('\n').slice(1);
    expect([...new Set(rows.map((row) => Number.parseInt(row, 10)))]).toEqual(
      played.ordered.map((_, index) => index + 1),
    );
    for (const row of rows) expect(row).toMatch(/% +(passed|failed)/);
  });

  it('shows no frontier and no risk for a validation', () => {
    const text = textOf(session({ revalidates: played.view.offsets }).complete(chip()));
    expect(text).toContain('proves no risk of its own');
    expect(text).not.toMatch(/FRONTIER|within a year/);
  });

  it("gives a session of version 0.1.0's search its own figures, under a warning", () => {
    const { id, events } = SESSIONS.search;
    const { riskPercent, cores } = ANSWERS[`sessions/${id}/explanation`];
    const { estimate, deepest, shallowest } = cores[0].limit;
    const text = textOf({ state: replay(sessionDecider, events) });
    for (const part of [
      EARLIER_SEARCH_WARNING,
      `${riskPercent.toFixed(2)}%`,
      `${estimate} (${deepest} to ${shallowest})`,
    ])
      expect(text).toContain(part);
    expect(text).not.toContain('FRONTIER');
  });
});
