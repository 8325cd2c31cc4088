import { expect, it } from 'vitest';
import { TuningOptions } from '#libs/contracts';
import { parseFleet } from '#libs/emulator';
import { loadSiliconModule, simulateFleet } from '#libs/simulation';
import { needShared, shared } from '../support/requirements.ts';

it("the tuner gets like figures on the emulator's rail chips and on the reference module's", async (context) => {
  needShared(context);
  const fleet = parseFleet({ siliconModel: 'rail', hosts: [{ name: 'n', count: 12, cpu: '9950X' }] });
  const [ours, theirs] = [undefined, await loadSiliconModule(shared('silicon', 'rail.mjs'))].map(
    (silicon) => simulateFleet(fleet, TuningOptions.parse({}), 1, { silicon }).summary,
  );
  expect([ours.completed, theirs.completed]).toEqual([12, 12]);
  // The two draw different chips, and the bounds allow for a sample of twelve.
  expect(Math.abs(ours.meanHours / theirs.meanHours - 1)).toBeLessThan(0.25);
  expect(Math.abs(ours.meanReboots - theirs.meanReboots)).toBeLessThan(2);
  expect(Math.abs(ours.gain - theirs.gain)).toBeLessThan(0.1);
  expect(Math.abs(ours.meanYearlyRisk - theirs.meanYearlyRisk)).toBeLessThan(0.02);
  // A step is 4 mV in the emulator, and 3.6 mV in the module.
  expect(Math.abs(ours.meanSavedMillivolts / 4 - theirs.meanSavedMillivolts / 3.6)).toBeLessThan(4);
}, 120_000);
