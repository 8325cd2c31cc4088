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
/** Go lets its heap grow to twice what is live, and each host's connection keeps over 100 KiB live. */
const ENVIRONMENT = { GOGC: '40' };

/** The store's path is relative, so the user's directory name never has to be quoted for NATS. */
function configuration(password: string): string {
  return `# Written by corefleet at every start.
jetstream: { store_dir: "nats-data" }
authorization: { user: "${USER}", password: "${password}", timeout: 30 }
`;
}

/** In place of one user and password on loopback. Of the server's URL, only the port then counts. */
export interface NatsSetup {
  readonly config: string;
  readonly address: string;
  /** What the config refers to, by name. */
  readonly files?: Readonly<Record<string, string>>;
}

function natsKind(setup: NatsSetup | undefined): ServerKind {
  return {
    title: 'NATS',
    readyLine: 'Server is ready',
    stopSignals: ['SIGINT'],
    remedy: 'Correct what the log names and start again, or set COREFLEET_NATS_SERVER to another nats-server.',
    url: (authority) => `nats://${authority}`,
    async prepare(site) {
      const program = await findNatsServer();
      const files = { ...setup?.files, [CONFIG_FILE]: setup?.config ?? configuration(site.password) };
      for (const [name, text] of Object.entries(files)) await writeSecret(join(site.directory, name), text);
      return (port) =>
        site.start({
          program,
          args: ['--config', CONFIG_FILE, '--addr', setup?.address ?? LOOPBACK, '--port', String(port)],
          workingDirectory: site.directory,
          environment: ENVIRONMENT,
          orphanSignal: 'INT',
        });
    },
  };
}

/** Starts a real nats-server, with JetStream on disk. */
export function startNats(options: EmbeddedServerOptions & { setup?: NatsSetup }): Promise<EmbeddedServer> {
  return startServer(natsKind(options.setup), options);
}
