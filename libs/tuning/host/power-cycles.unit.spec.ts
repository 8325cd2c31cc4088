import { describe, expect, it } from 'vitest';
import { PowerCycleLimits } from '#libs/contracts';
import { replay } from '../decider.ts';
import { hostDecider } from './host.decider.ts';

const MINUTE_MS = 60_000;
const FROZEN = {
  jobId: 'job',
  orderId: 'now',
  nowMs: 0,
  clockRate: 1,
  silentSeconds: 601,
  deadlineSeconds: 240,
  wasInTrial: true,
  silentTogether: 1,
  isAnyHostHeard: true,
  limits: PowerCycleLimits.parse({ maxPerDay: 3 }),
};
const cycled = (minutesAgo: number, orderId = `order-${minutesAgo}`) => ({
  type: 'PowerCycleOrdered',
  orderId,
  atMs: -minutesAgo * MINUTE_MS,
});
const review = (changes: object, history: object[] = []) =>
  hostDecider.decide({ type: 'ReviewSilence', silence: { ...FROZEN, ...changes } }, replay(hostDecider, history));

describe('a host that is silent with a trial ordered', () => {
  it.each([
    ['when that has outlasted the deadline and a reboot', {}, []],
    ['when it is the only host there is', { isAnyHostHeard: false }, []],
    ['with one other, while the rest are heard', { silentTogether: 2 }, []],
    ['a second time, if the first brought no boot', {}, [cycled(16, 'now')]],
    ['once the oldest of the day has aged out', {}, [cycled(1441), cycled(60), cycled(30)]],
  ])('is power-cycled %s', (_, changes, history) => {
    expect(review(changes, history)).toMatchObject([{ type: 'PowerCycleOrdered', orderId: 'now' }]);
  });

  it.each([
    ['while it may be rebooting by itself', { silentSeconds: 600 }, []],
    ["before the trial's deadline", { deadlineSeconds: 720 }, []],
    ['while it may be booting from the last power cycle', {}, [cycled(14, 'now')]],
  ])('is waited for %s', (_, changes, history) => {
    expect(review(changes, history)).toEqual([]);
  });

  it.each([
    ['many-silent', { silentTogether: 3 }, []],
    ['many-silent', { silentTogether: 2, isAnyHostHeard: false }, []],
    ['not-in-trial', { wasInTrial: false }, []],
    ['no-boot', {}, [cycled(40, 'now'), cycled(20, 'now')]],
    ['too-soon', {}, [cycled(14)]],
    ['daily-limit', {}, [cycled(1439), cycled(60), cycled(30)]],
  ])('is refused as %s, and that is recorded once', (cause, changes, history) => {
    const events = review(changes, history);
    expect(events).toMatchObject([{ type: 'PowerCycleRefused', cause }]);
    expect(review(changes, [...history, ...events])).toEqual([]);
  });
});
