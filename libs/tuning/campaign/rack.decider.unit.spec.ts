import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { replay } from '../decider.ts';
import { rackDecider, requireRoom } from './rack.decider.ts';

const member = (host: string, more: object = {}, pptWatts: number | null = 100) => ({
  host,
  inventory: { cores: [{ package: 0 }], context: { pboLimits: { pptWatts } } },
  measuredWatts: 20,
  isLoaded: false,
  ...more,
});
const outing = (host: string, limits: object = {}) => ({ host, sessionId: host, limits });
const takenOut = (host: string, limits: object = {}) => ({ type: 'HostTakenOut', ...outing(host, limits), back: [] });
const takeOut = (history: object[], wanted: object, members: object[], back: string[] = []) =>
  rackDecider.decide({ type: 'TakeOut', outing: wanted, members, back }, replay(rackDecider, history));

describe('a rack', () => {
  it.each([
    ['its reading at rest', member('b'), 120],
    ['40 W with no reading', member('b', { measuredWatts: null }), 140],
    ['its PPT in a stress run', member('b', { isLoaded: true }), 200],
    ['350 W there, if its PPT is not known', member('b', { isLoaded: true }, null), 450],
  ])('counts another host at %s', (_, other, watts) => {
    const withBudget = (rackPowerBudgetWatts: number) =>
      takeOut([], outing('a', { rackPowerBudgetWatts }), [member('a'), other]);
    expect(withBudget(watts)).toMatchObject([{ worstCaseWatts: watts }]);
    expect(withBudget(watts - 1)).toEqual([]);
  });

  it("holds a campaign with no limits to another's, until that one's host is back", () => {
    const history = [takenOut('a', { rackMaxOut: 1 })];
    expect(takeOut(history, outing('b'), [])).toEqual([]);
    expect(takeOut(history, outing('b'), [], ['a'])).toHaveLength(1);
  });

  it('does not count a host twice when its session resumes', () => {
    expect(takeOut([takenOut('a')], outing('a', { rackMaxOut: 1 }), [])).toHaveLength(1);
  });

  it('refuses up front only a budget that the end of other tests would not mend', () => {
    const members = [member('a'), member('b', { isLoaded: true, measuredWatts: 95 })];
    expect(() => requireRoom('a', members, 140)).not.toThrow();
    expect(() => requireRoom('a', members, 139)).toThrow(/100 W under test.*draws 40 W.*Allow 140 W/);
  });

  it('never has more under test than its budget pays for, in any order of comings and goings', () => {
    const ppts = [76, 88, 142, 200, 230];
    const members = ppts.map((ppt, index) => member(String(index), {}, ppt));
    const steps = fc.array(fc.tuple(fc.nat(4), fc.boolean()), { maxLength: 30 });
    const holds = (rackPowerBudgetWatts: number, moves: [number, boolean][]) => {
      const history = [];
      const running = new Set<string>();
      for (const [index, wantsOut] of moves) {
        const host = String(index);
        running.delete(host);
        const back = members.map((each) => each.host).filter((each) => !running.has(each));
        const events = wantsOut ? takeOut(history, outing(host, { rackPowerBudgetWatts }), members, back) : [];
        history.push(...events);
        if (events.length > 0) running.add(host);
        const watts = ppts.reduce((sum, ppt, each) => sum + (running.has(String(each)) ? ppt : 20), 0);
        expect(watts).toBeLessThanOrEqual(rackPowerBudgetWatts);
      }
    };
    fc.assert(fc.property(fc.integer({ min: 100, max: 800 }), steps, holds), { seed: 1 });
  });
});
