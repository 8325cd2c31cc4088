import { join } from 'node:path';
import { Command } from 'commander';
import { fields, InputError } from '#libs/contracts';
import { createLogger, Shutdown, shutdownSignal, untilAborted } from '#libs/runtime';
import { dataDirectory } from '../controller/data-directory.ts';
import { Speed } from '../controller/flags.ts';
import { print } from '../terminal/output.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';

const RUN_FLAGS = new SchemaFlags(fields({ speed: Speed }));

interface RunFlags {
  readonly fleet?: string;
  readonly data: string;
  readonly nats?: string;
  readonly secrets?: string;
}

async function natsUrlOf(flags: RunFlags): Promise<string> {
  const given = flags.nats || process.env.COREFLEET_NATS_URL;
  if (given) return given;
  const folder = flags.secrets || process.env.COREFLEET_SECRETS;
  if (!folder)
    throw new InputError("The rack needs COREFLEET_NATS_URL or --nats, or a service's folder from init in --secrets.");
  return (await (await import('../controller/secrets/service-secrets.ts')).readServiceSecrets(folder)).natsUrl ?? '';
}

async function run(flags: RunFlags): Promise<void> {
  const { speed } = RUN_FLAGS.read(flags);
  const directory = join(dataDirectory(flags.data), 'hosts');
  const [{ DEMO_FLEET_PATH, readFleetFile }, { EmulatedHost }, { openEmulatorDesk }] = await Promise.all([
    import('#libs/emulator'),
    import('../controller/emulated-host.ts'),
    import('../controller/emulator-desk.ts'),
  ]);
  const fleet = await readFleetFile(flags.fleet ?? DEMO_FLEET_PATH);
  const options = { natsUrl: await natsUrlOf(flags), directory, speed, log: createLogger(), signal: shutdownSignal() };
  const hosts = fleet.hosts.map((spec) => new EmulatedHost(spec, options));
  const shutdown = new Shutdown();
  try {
    const desk = await openEmulatorDesk(hosts, options);
    shutdown.add(() => desk.close());
    shutdown.add(() => Promise.all(hosts.map((host) => host.stop())));
    await Promise.race([Promise.all(hosts.map((host) => host.start())), untilAborted(options.signal)]);
    if (!options.signal.aborted) print(`Emulated hosts that have joined: ${hosts.length}. Ctrl-C stops them.`);
    await untilAborted(options.signal);
  } finally {
    await shutdown.run();
  }
}

export function emulatorRunCommand(): Command {
  const command = new Command('run')
    .description('run an emulated rack for a controller that runs elsewhere')
    .requiredOption('--data <dir>', 'where the hosts keep their state')
    .option('--fleet <file>', "the hosts to emulate (default: the demo's rack)")
    .option(
      '--nats <url>',
      "the controller's NATS, with a login that may speak for any host (default: COREFLEET_NATS_URL)",
    )
    .option('--secrets <dir>', "take that login from a service's folder from init (default: COREFLEET_SECRETS)");
  return RUN_FLAGS.addTo(command).action(run);
}
