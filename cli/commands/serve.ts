import { Argument, Command } from 'commander';
import { fields, InputError } from '#libs/contracts';
import { createLogger, shutdownSignal, untilAborted, withTimeout } from '#libs/runtime';
import type { RunningService, ServiceOptions } from '#libs/service-kit';
import {
  clientFileIn,
  DEFAULT_PORT,
  dataDirectory,
  gatewayToken,
  writePrivateFile,
} from '../controller/data-directory.ts';
import { HostSilenceSeconds, ListenAddress, Port } from '../controller/flags.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';

const SERVE_FLAGS = new SchemaFlags(
  fields({
    port: Port.optional().describe('for the API, or for /healthz and /metrics; by default 7700, 7701 or 7702'),
    listen: ListenAddress,
    hostSilenceSeconds: HostSilenceSeconds,
  }),
);

interface ServeFlags {
  readonly postgres?: string;
  readonly nats?: string;
  readonly data?: string;
}

type Start = (options: Required<ServiceOptions>, flags: ServeFlags) => Promise<RunningService>;

function setting(given: string | undefined, flag: string, variable: string): string {
  const value = given || process.env[variable];
  if (!value) throw new InputError(`This service needs ${variable} or ${flag}.`);
  return value;
}

const databaseUrlOf = (flags: ServeFlags): string => setting(flags.postgres, '--postgres', 'COREFLEET_DATABASE_URL');

const startOrchestrator: Start = async (options, flags) =>
  (await import('#services/tuner-orchestrator')).startOrchestrator({
    ...options,
    databaseUrl: databaseUrlOf(flags),
    silenceSeconds: SERVE_FLAGS.read(flags).hostSilenceSeconds,
  });

const startHistory: Start = async (options, flags) =>
  (await import('#services/history')).startHistory({ ...options, databaseUrl: databaseUrlOf(flags) });

const MIN_TOKEN_LENGTH = 16;

const startGateway: Start = async (options, flags) => {
  const given = process.env.COREFLEET_TOKEN?.trim();
  if (given && (given.length < MIN_TOKEN_LENGTH || /[^!-~]/.test(given))) {
    throw new InputError(`COREFLEET_TOKEN must be ${MIN_TOKEN_LENGTH} or more ASCII characters, with no spaces.`);
  }
  const directory = dataDirectory(flags.data);
  const token = given || (await gatewayToken(directory));
  const agentNatsUrl = process.env.COREFLEET_AGENT_NATS_URL || undefined;
  const gateway = await (await import('#services/gateway')).startGateway({ ...options, token, agentNatsUrl });
  if (!given)
    await writePrivateFile(clientFileIn(directory), `${JSON.stringify({ url: gateway.url, token }, null, 2)}\n`);
  return gateway;
};

const SERVICES = {
  gateway: { port: DEFAULT_PORT, start: startGateway },
  'tuner-orchestrator': { port: DEFAULT_PORT + 1, start: startOrchestrator },
  orchestrator: { port: DEFAULT_PORT + 1, start: startOrchestrator },
  history: { port: DEFAULT_PORT + 2, start: startHistory },
} as const;

const START_TIMEOUT_MS = 60_000;

async function serve(name: keyof typeof SERVICES, flags: ServeFlags): Promise<void> {
  const { port = SERVICES[name].port, listen } = SERVE_FLAGS.read(flags);
  const natsUrl = setting(flags.nats, '--nats', 'COREFLEET_NATS_URL');
  const stopping = shutdownSignal();
  const signal = withTimeout(START_TIMEOUT_MS, stopping);
  const options = { natsUrl, listen: { address: listen, port }, log: createLogger(), signal };
  const service = await SERVICES[name].start(options, flags).catch((error) => {
    if (stopping.aborted) return null;
    throw error;
  });
  await untilAborted(stopping);
  await service?.stop();
}

export function serveCommand(): Command {
  const command = new Command('serve')
    .summary('run one service against your own Postgres and NATS')
    .description(
      'Runs one service in the foreground, with JSON logs on standard error. ' +
        'The gateway takes its token from COREFLEET_TOKEN, or makes one in its data folder.',
    )
    .addArgument(new Argument('<service>').choices(Object.keys(SERVICES)))
    .option('--postgres <url>', 'for the orchestrator and history (default: COREFLEET_DATABASE_URL)')
    .option('--nats <url>', 'a NATS server with JetStream (default: COREFLEET_NATS_URL)')
    .option('--data <dir>', 'where the gateway keeps a token of its own making, and client.json');
  return SERVE_FLAGS.addTo(command).action(serve);
}
