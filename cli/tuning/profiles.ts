import { type HostAnswer, type Profile, RefusedError, type TuningReport, toProblem } from '#libs/contracts';
import type { RemoteHosts } from '../targets/target.ts';
import { printHosts } from '../terminal/output.ts';

export async function exportProfiles({ client, selector }: RemoteHosts): Promise<void> {
  const completed = (await client.get<TuningReport>('sessions', { hosts: selector, status: 'completed' })).hosts;
  if (completed.length === 0) {
    throw new RefusedError('no_profile', 'None of these hosts has a completed session. See: corefleet tune status');
  }
  const hosts: HostAnswer<Profile>[] = [];
  for (const { id, host } of completed) {
    hosts.push(
      await client.get<Profile>(`sessions/${id}/profile`).catch((error) => ({ host, error: toProblem(error) })),
    );
  }
  printHosts({ json: true }, { hosts }, () => '');
}
