import { type Profile, RefusedError, type TuningReport } from '#libs/contracts';
import type { RemoteHosts } from '../targets/target.ts';
import { print } from '../terminal/output.ts';

export async function exportProfiles({ client, selector }: RemoteHosts): Promise<void> {
  const completed = (await client.get<TuningReport>('sessions', { hosts: selector, status: 'completed' })).hosts;
  if (completed.length === 0) {
    throw new RefusedError('no_profile', 'None of these hosts has a completed session. See: corefleet tune status');
  }
  const hosts: Profile[] = [];
  for (const { id } of completed) hosts.push(await client.get<Profile>(`sessions/${id}/profile`));
  print(JSON.stringify({ hosts }, null, 2));
}
