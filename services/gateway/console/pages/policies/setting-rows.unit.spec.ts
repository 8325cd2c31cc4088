import { expect, it } from 'vitest';
import { describeTime } from './setting-rows.ts';

it.each([
  ['0 22 * * *', '22:00'],
  ['5 0 * * *', '00:05'],
  ['0 22 * * MON-FRI', '0 22 * * MON-FRI'],
  ['*/5 6 * * *', '*/5 6 * * *'],
])('shows a time of day only for a pattern that matches once every day: %s', (cron, shown) => {
  expect(describeTime(cron)).toBe(shown);
});
