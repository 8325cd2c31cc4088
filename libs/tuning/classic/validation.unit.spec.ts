import { describe, expect, it } from 'vitest';
import { hostCrash, inventoryOf, limits, PASS, started, wrongResult } from '../session/session.fixture.ts';

const profile = { 0: -10, 1: -12, 2: -20, 3: -5 };
const validating = (revalidates = profile, options = {}, ccds = [0, 0, 1, 1]) =>
  started({ inventory: inventoryOf(ccds), revalidates, options });
const passing = (count) => Array(count).fill(PASS);
const checksOf = (session) => session.run().ordered.map(({ purpose, trial }) => `${purpose.at(-1)}:${trial.cores}`);

describe('the guard band', () => {
  it('is added before validation', () => {
    const { ordered } = started({ options: { guardBand: 4 } }).run(limits(-12, -20));
    expect(ordered.find(({ purpose }) => purpose === 'validation_s1').trial.offsets).toEqual({ 0: -8, 1: -16 });
  });

  it('is added without validation too, and the profile says that it had none', () => {
    const { view, ordered } = started({ options: { autoValidate: false } }).complete(limits(-12, -20));
    expect(view).toMatchObject({ status: 'completed', offsets: { 0: -2, 1: -10 }, validated: false });
    expect(ordered.at(-1).purpose).toBe('confirming');
  });

  it('stops at the shallower of start offset and baseline', () => {
    const scene = { inventory: inventoryOf([0, 0], [-2, -9]), options: { startOffset: -5, guardBand: 30 } };
    expect(started(scene).complete().view.offsets).toEqual({ 0: -2, 1: -5 });
  });
});

describe('validation', () => {
  it('loads each core, then all, then each CCD', () => {
    expect(checksOf(validating())).toEqual(['1:0', '1:1', '1:2', '1:3', '2:0,1,2,3', '3:0,1', '3:2,3']);
    expect(validating().finish(PASS).view.stage).toBe('validation S1 2/4');
  });

  it('halves a single CCD into even and odd cores', () => {
    expect(checksOf(validating(profile, {}, [0, 0, 0, 0])).slice(-2)).toEqual(['3:0,2', '3:1,3']);
  });

  it('alternates CCDs in stage 1 where the test order does', () => {
    expect(checksOf(validating(profile, { testOrder: 'ccd_alternating' })).join(' ')).toMatch(/^1:0 1:2 1:1 1:3/);
  });

  it('of an earlier profile adds no second guard band, and runs even where it is turned off', () => {
    const { view } = validating(profile, { autoValidate: false }).complete();
    expect(view).toMatchObject({ status: 'completed', offsets: profile, validated: true, trials: 7 });
  });

  it('starts over after a pause, even if the trial that was out passes', () => {
    const session = validating().finish(PASS, PASS).pause().resume().finish(PASS);
    expect(session.send(session.inspection()).view.stage).toBe('validation S1 1/4');
  });
});

describe('a failure in validation restarts it, and backs off', () => {
  it.each([
    ['the core that it names', 4, wrongResult(3), { 3: -4 }],
    ['an idle core that it names', 0, wrongResult(1), { 1: -11 }],
    ['the deepest core, if it names none', 4, wrongResult(), { 2: -19 }],
    ['the loaded core, after a crash in stage 1 that names none', 1, hostCrash(), { 1: -11 }],
    ['the deepest core of the loaded half', 5, hostCrash(), { 1: -11 }],
    ['a loaded core as well, after a crash that names an idle one', 0, hostCrash(3), { 0: -9, 3: -4 }],
  ])('%s', (_, passes, failure, changed) => {
    const session = validating().finish(...passing(passes), failure);
    expect(session.trial).toMatchObject({ cores: [0], offsets: { ...profile, ...changed } });
  });

  it('the deepest idle core, if the loaded one has no offset left', () => {
    expect(validating({ ...profile, 0: 0 }).finish(hostCrash()).trial.offsets).toEqual({ ...profile, 0: 0, 2: -19 });
  });

  it('by the fine step, but not past the ceiling', () => {
    const session = validating({ ...profile, 0: -4 }, { fineStep: 3 }).finish(wrongResult(0));
    expect([session.trial.offsets[0], session.finish(wrongResult(0)).trial.offsets[0]]).toEqual([-1, 0]);
  });
});

describe('a profile that still fails with nothing left to back off', () => {
  it('is unproven when the named core is at its ceiling', () => {
    expect(validating({ ...profile, 0: 0 }).finish(wrongResult(0)).view.status).toBe('unproven');
  });

  it('is unproven when every core is', () => {
    const { view } = validating().run((trial) => (trial.cores.length === 4 ? wrongResult() : PASS));
    expect(view).toMatchObject({ status: 'unproven', offsets: null, validated: false });
    expect(view.cores.map(({ offset }) => offset)).toEqual([0, 0, 0, 0]);
  });
});
