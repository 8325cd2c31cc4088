import { join } from 'node:path';
import { writeSecret } from '../files.ts';
import {
  type EmbeddedServer,
  type EmbeddedServerOptions,
  LOOPBACK,
  type ServerKind,
  startServer,
  USER,
} from '../server.ts';
import { findNatsServer } from './find.ts';

const CONFIG_FILE = 'nats.conf';

/** The store's path is relative, so the user's directory name never has to be quoted for NATS. */
function configuration(password: string): string {
  return `# Written by corefleet at every start.
jetstream: { store_dir: "nats-data" }
authorization: { user: "${USER}", password: "${password}", timeout: 30 }
`;
}

const NATS: ServerKind = {
  title: 'NATS',
  readyLine: 'Server is ready',
  stopSignals: ['SIGINT'],
  remedy: 'Correct what the log names and start again, or set COREFLEET_NATS_SERVER to another nats-server.',
  url: (authority) => `nats://${authority}`,
  async prepare(site) {
    const program = await findNatsServer();
    await writeSecret(join(site.directory, CONFIG_FILE), configuration(site.password));
    return (port) =>
      site.start({
        program,
        args: ['--config', CONFIG_FILE, '--addr', LOOPBACK, '--port', String(port)],
        workingDirectory: site.directory,
        orphanSignal: 'INT',
      });
  },
};

/** Starts a real nats-server on loopback, with JetStream on disk. */
export function startNats(options: EmbeddedServerOptions): Promise<EmbeddedServer> {
  return startServer(NATS, options);
}
