import { writeFile } from 'node:fs/promises';
import { InputError, messageOf, type StressOptions, StressSchedule, TestProfile } from '#libs/contracts';
import { readConfigFile } from '#libs/user-files';

/** A preset that is chosen beside the profile brings its whole schedule, so the profile's is left out. */
export async function loadTestProfile(path: string, hasOwnPreset: boolean): Promise<Partial<StressOptions>> {
  const { options } = await readConfigFile(path, TestProfile);
  return Object.fromEntries(Object.entries(options).filter(([key]) => !hasOwnPreset || !(key in StressSchedule.shape)));
}

export async function saveTestProfile(path: string, options: StressOptions, mayReplace: boolean): Promise<TestProfile> {
  const profile: TestProfile = { version: 1, options };
  try {
    await writeFile(path, `${JSON.stringify(profile, null, 2)}\n`, { flag: mayReplace ? 'w' : 'wx' });
  } catch (error) {
    const exists = (error as NodeJS.ErrnoException).code === 'EEXIST';
    const problem = exists ? 'exists. Add --force to replace it' : `cannot be written: ${messageOf(error)}`;
    throw new InputError(`${path} ${problem}.`, { cause: error });
  }
  return profile;
}
