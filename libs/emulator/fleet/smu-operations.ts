import * as z from 'zod';

/** What a command id can mean to an emulated SMU. A limit's name stands for setting it. */
export const SmuOperation = z.enum([
  'test',
  'version',
  'getFastestCore',
  'getParameters',
  'setCo',
  'setAllCo',
  'getCo',
  'pptWatts',
  'stapmWatts',
  'fastWatts',
  'slowWatts',
  'tdcAmps',
  'edcAmps',
  'temperatureCelsius',
  'setScalar',
  'getScalar',
  'setBoost',
  'getBoost',
  'enableOc',
  'disableOc',
  'setAllMhz',
  'setCoreMhz',
  'setVid',
  'setSocVid',
]);
export type SmuOperation = z.infer<typeof SmuOperation>;
