import { describe, expect, it } from 'vitest';
import { replay } from '../decider.ts';
import { hostDecider } from '../host/host.decider.ts';
import { chipOf, hostOf } from '../qualify/qualify.fixture.ts';
import { sessionDecider } from './index.ts';
import { hostCrash, PASS, started } from './session.fixture.ts';

const inventory = hostOf([4]);
const onChip =
  (traits = {}, chip = chipOf(traits)) =>
  (trial, purpose) =>
    purpose === 'qualification' ? chip(trial) : PASS;
const searchOf = ({ ordered }) =>
  ordered.filter(({ purpose }) => purpose !== 'qualification').map(({ trial }) => trial);
const unqualified = (more = {}) => started({ inventory, qualified: null, ...more });

describe('a session on a host that has yet to qualify', () => {
  it.for(['classic', 'adaptive'])('qualifies it first, unseen by the %s strategy', (strategy) => {
    const session = unqualified({ options: { strategy } });
    const { search } = session.state;
    const chip = chipOf();
    expect(session.view.stage).toBe('qualifying');
    while (session.state.qualifying) {
      expect(session.state.search).toBe(search);
      session.finish(chip(session.trial));
    }
    expect(session.view).toMatchObject({ status: 'running', qualification: { qualified: true } });
  });

  it('then runs the classic search that it would have run anyway', () => {
    expect(searchOf(unqualified().complete(onChip()))).toEqual(searchOf(started({ inventory }).complete()));
  });

  it.for([{ millivoltsPerStep: 0 }, { gets: { 1: 2, 2: 1 } }])('does not tune one that fails: %j', (traits) => {
    const session = unqualified().run(onChip(traits));
    expect(session.view).toMatchObject({
      status: 'failed',
      offsets: null,
      reason: expect.stringMatching(/did not qualify/),
    });
    expect(searchOf(session)).toEqual([]);
  });

  it.for([
    [null, 'completed'],
    ['fail', 'failed'],
  ])('with readings that cannot tell, after an earlier verdict of %s, has %s', ([qualified, status]) => {
    expect(unqualified({ qualified }).complete().view.status).toBe(status);
  });

  it('does not repeat a trial that crashed, even after a pause', () => {
    const session = unqualified();
    const crashed = session.trial;
    session.pause().finish(hostCrash()).resume();
    session.send(session.inspection()).complete(onChip());
    expect(session.view.status).toBe('completed');
    expect(session.ordered.slice(1).map(({ trial }) => trial)).not.toContainEqual(crashed);
  });

  it('keeps within the deepest offset that the session may try', () => {
    const { trial } = unqualified({ options: { maxOffset: -3 } });
    expect(Math.min(...Object.values(trial.offsets))).toBe(-3);
  });

  it('leaves the proof to a later session if its own limits leave no room for one', () => {
    const narrow = hostOf([4], undefined, { offsetRange: { min: -30, max: 0 } });
    const { qualification } = unqualified({ inventory: narrow, options: { maxOffset: -1 } }).state;
    const command = { type: 'RecordQualification', jobId: 's', qualification };
    expect([qualification.qualified, hostDecider.decide(command, hostDecider.initialState())]).toEqual([true, []]);
  });

  it('goes on without it if the search began before hosts had to', () => {
    const session = unqualified();
    session.state = replay(sessionDecider, started({ inventory }).finish(PASS).events);
    session.pause().finish(PASS).resume();
    session.send(session.inspection());
    expect(session.state.purpose).toBe('coarse_search');
  });
});
