import { fork } from 'node:child_process';
import { once } from 'node:events';
import { nkeys } from 'nats';
import { parseFleet } from '#libs/emulator';
import type { Shutdown } from '#libs/runtime';
import type { ClientFile } from '../../cli/controller/data-directory.ts';
import { EmulatedHost } from '../../cli/controller/emulated-host.ts';
import { GatewayClient } from '../../cli/targets/gateway-client.ts';
import { quietLog } from '../support/rack.ts';
import { joinInstantHost } from './fleet.instant-hosts.ts';

export interface Rack {
  readonly hosts: number;
  /** `instant` hosts have no agent. The others run the real one on an emulated machine. */
  readonly pace: 'instant' | 'full' | 'real';
}

/** Without a shared login, each host enrols for an identity of its own. */
async function loginOf(host: string, client: ClientFile) {
  const key = nkeys.createUser();
  const wanted = { host, publicKey: key.getPublicKey() };
  const { natsUrl: url, ca, jwt } = await new GatewayClient(client).request('POST', 'identities', wanted);
  return jwt === null ? url : { url, ca, jwt, seed: Buffer.from(key.getSeed()).toString() };
}

/** What the forked process does. */
export async function runRack() {
  const [{ hosts, pace, client }] = await once(process, 'message');
  for (const spec of parseFleet({ hosts: [{ name: 'n', count: hosts, cpu: '7950X' }] }).hosts) {
    const natsUrl = await loginOf(spec.name, client);
    if (pace === 'instant') await joinInstantHost(spec, natsUrl);
    else await new EmulatedHost(spec, { natsUrl, log: quietLog, speed: pace === 'real' ? 1 : undefined }).start();
  }
  process.send('joined');
  await once(process, 'disconnect');
  process.exit();
}

/** The hosts have a process of their own, and each its own connection. Gives the process's id once all have joined. */
export async function forkRack(rack: Rack, client: ClientFile, shutdown: Shutdown) {
  const child = fork(process.argv[1], ['rack']);
  shutdown.add(() => child.kill('SIGKILL'));
  child.send({ ...rack, client });
  const [news] = await Promise.race([once(child, 'message'), once(child, 'exit')]);
  if (news !== 'joined') throw new Error('The rack did not start.');
  return child.pid;
}
