import { onTestFinished } from 'vitest';
import { parseFleet } from '#libs/emulator';
import { parseJoinToken } from '#libs/runtime';
import { EmulatedHost } from '../../cli/controller/emulated-host.ts';
import { join } from '../../services/node-agent/link/enrolment.ts';
import { readIdentity } from '../../services/node-agent/link/identity-file.ts';
import { tempDirectory } from '../support/cli.ts';
import { quietLog, sixCores } from '../support/rack.ts';

/** What `corefleet agent join` does. Gives the identity that it kept. */
export async function joinAs(name, token) {
  const stateDirectory = tempDirectory();
  await join(parseJoinToken(token), { name, labels: {}, stateDirectory });
  return readIdentity(stateDirectory);
}

export const invite = async (api, wanted = {}) => (await api.request('POST', 'invitations', wanted)).token;

export const enrolled = async (api, name) => joinAs(name, await invite(api));

/** The real agent with an identity of its own, on an emulated machine, until the test ends. */
export async function startHost(identity, limits = {}) {
  const [spec] = parseFleet({ hosts: [sixCores(identity.name, limits)] }).hosts;
  const host = new EmulatedHost(spec, { natsUrl: identity, log: quietLog });
  onTestFinished(() => host.stop());
  await host.start();
  return host;
}

/** The log, as a reader of the event stream gets it. */
export async function readLog(api, after = 0) {
  const { head } = await api.get('history/status');
  if (head === after) return [];
  let text = '';
  const events = () => [...text.matchAll(/^data: (.*)\n\n/gm)].map(([, json]) => JSON.parse(json));
  for await (const chunk of api.download('events', { after })) {
    text += Buffer.from(chunk).toString();
    if (events().length >= head - after) break;
  }
  return events();
}
