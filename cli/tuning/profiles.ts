import { type HostAnswer, type Profile, RefusedError, type TuningReport } from '#libs/contracts';
import type { RemoteHosts } from '../targets/target.ts';
import { warnOfEarlierSearch } from '../terminal/gaps.ts';
import { note, partition, printHosts } from '../terminal/output.ts';
import { getOfEach } from './per-session.ts';

/** The file goes to stdout, and a warning to stderr. */
export function printProfiles(hosts: readonly HostAnswer<Profile>[]): void {
  printHosts({ json: true }, { hosts }, () => '');
  const warning = warnOfEarlierSearch(
    partition<Profile>(hosts)[0].map(({ host, evidence }) => ({ host, ...evidence })),
  );
  if (warning !== '') note(`corefleet: ${warning}`);
}

export async function exportProfiles({ client, selector }: RemoteHosts): Promise<void> {
  const completed = (await client.get<TuningReport>('sessions', { hosts: selector, status: 'completed' })).hosts;
  if (completed.length === 0) {
    throw new RefusedError('no_profile', 'None of these hosts has a completed session. See: corefleet tune status');
  }
  printProfiles(await getOfEach<Profile>(client, completed, 'profile'));
}
