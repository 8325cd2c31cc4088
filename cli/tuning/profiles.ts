import { type Profile, RefusedError, type TuningReport } from '#libs/contracts';
import type { RemoteHosts } from '../targets/target.ts';
import { printHosts } from '../terminal/output.ts';
import { getOfEach } from './per-session.ts';

export async function exportProfiles({ client, selector }: RemoteHosts): Promise<void> {
  const completed = (await client.get<TuningReport>('sessions', { hosts: selector, status: 'completed' })).hosts;
  if (completed.length === 0) {
    throw new RefusedError('no_profile', 'None of these hosts has a completed session. See: corefleet tune status');
  }
  const hosts = await getOfEach<Profile>(client, completed, 'profile');
  printHosts({ json: true }, { hosts }, () => '');
}
