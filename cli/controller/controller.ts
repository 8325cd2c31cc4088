import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { CorefleetError, type HostView } from '#libs/contracts';
import { type EmbeddedServer, lockDirectory, startNats, startPostgres } from '#libs/embedded';
import type { Fleet } from '#libs/emulator';
import { type Logger, retry, Shutdown, withTimeout } from '#libs/runtime';
import type { Listen } from '#libs/service-kit';
import { readTextFile } from '#libs/user-files';
import { startGateway } from '#services/gateway';
import { startHistory } from '#services/history';
import { startOrchestrator } from '#services/tuner-orchestrator';
import { GatewayClient } from '../targets/gateway-client.ts';
import { type ClientFile, clientFileIn, gatewayToken, keptFleetIn, writePrivateFile } from './data-directory.ts';
import { EmulatedHost } from './emulated-host.ts';
import { openEmulatorDesk } from './emulator-desk.ts';

export interface ControllerOptions {
  readonly directory: string;
  readonly listen: Listen;
  /** Outside servers, in place of the embedded ones. */
  readonly databaseUrl?: string;
  readonly natsUrl?: string;
  readonly fleet: Fleet | null;
  /** Where `fleet` came from. A copy is kept, so that a later start brings its hosts back. */
  readonly fleetFile?: string;
  readonly speed?: number;
  readonly silenceSeconds?: number;
  readonly log: Logger;
  /** Gives up a start that is under way. */
  readonly signal: AbortSignal;
}

export interface Controller extends ClientFile {
  readonly emulated: readonly EmulatedHost[];
  /** Rejects if an embedded server ends by itself. */
  readonly failure: Promise<never>;
  stop(): Promise<void>;
}

const START_TIMEOUT_MS = 120_000;

async function startServers(
  options: ControllerOptions,
  shutdown: Shutdown,
): Promise<{ databaseUrl: string; natsUrl: string; failure: Promise<never> }> {
  const endings: Promise<never>[] = [];
  const embed = async (
    name: string,
    start: (options: { directory: string }) => Promise<EmbeddedServer>,
  ): Promise<string> => {
    const directory = join(options.directory, name);
    const server = await start({ directory });
    shutdown.add(() => server.stop());
    const ended = new CorefleetError(
      'failed',
      'server_ended',
      `The embedded ${name} ended. Its log is in ${directory}.`,
    );
    const ending = server.exited.then(() => Promise.reject(ended));
    ending.catch(() => {});
    endings.push(ending);
    return server.url;
  };
  const natsUrl = options.natsUrl ?? (await embed('nats', startNats));
  const databaseUrl = options.databaseUrl ?? (await embed('postgres', startPostgres));
  const failure = Promise.race(endings);
  failure.catch(() => {});
  return { databaseUrl, natsUrl, failure };
}

async function untilJoined(client: GatewayClient, names: readonly string[], signal: AbortSignal): Promise<void> {
  const check = async (): Promise<void> => {
    const { hosts } = await client.get<{ hosts: HostView[] }>('hosts');
    const online = new Set(hosts.filter((host) => host.online).map(({ host }) => host));
    const missing = names.find((name) => !online.has(name));
    if (missing) throw new CorefleetError('failed', 'not_joined', `The emulated host ${missing} did not join.`);
  };
  await retry(check, { signal });
}

async function start(options: ControllerOptions, shutdown: Shutdown): Promise<Controller> {
  const { directory, listen, fleet, speed, silenceSeconds, log } = options;
  const lock = await lockDirectory(directory);
  shutdown.add(() => lock.release());
  // Scripts wait for this file, so one that a killed controller left must not stand.
  const removeClientFile = (): Promise<void> => rm(clientFileIn(directory), { force: true });
  await removeClientFile();
  const token = await gatewayToken(directory);
  const { databaseUrl, natsUrl, failure } = await startServers(options, shutdown);

  const signal = withTimeout(START_TIMEOUT_MS, options.signal);
  const common = { databaseUrl, natsUrl, log, signal };
  shutdown.add((await startOrchestrator({ ...common, silenceSeconds })).stop);
  shutdown.add((await startHistory(common)).stop);
  const gateway = await startGateway({ ...common, listen, token });
  shutdown.add(gateway.stop);
  const client: ClientFile = { url: gateway.url ?? '', token };

  const emulation = { natsUrl, directory: join(directory, 'emulator', 'hosts'), speed, log };
  const emulated = (fleet?.hosts ?? []).map((spec) => new EmulatedHost(spec, emulation));
  shutdown.add(() => Promise.all(emulated.map((host) => host.stop())));
  for (const host of emulated) {
    options.signal.throwIfAborted();
    await host.start();
  }
  if (emulated.length > 0) {
    const desk = await openEmulatorDesk(emulated, {
      natsUrl,
      log,
      signal: withTimeout(START_TIMEOUT_MS, options.signal),
    });
    shutdown.add(() => desk.close());
  }
  await untilJoined(
    new GatewayClient(client),
    emulated.map(({ spec }) => spec.name),
    withTimeout(START_TIMEOUT_MS, options.signal),
  );

  if (options.fleetFile) await writePrivateFile(keptFleetIn(directory), await readTextFile(options.fleetFile));
  await writePrivateFile(clientFileIn(directory), `${JSON.stringify(client, null, 2)}\n`);
  shutdown.add(removeClientFile);
  return { ...client, emulated, failure, stop: () => shutdown.run() };
}

/** The servers, the three services and any emulated hosts, in this process. */
export async function startController(options: ControllerOptions): Promise<Controller> {
  const shutdown = new Shutdown();
  try {
    return await start(options, shutdown);
  } catch (error) {
    await shutdown.run().catch(() => {});
    throw error;
  }
}

/** Runs `use` on a controller, and stops that whatever happens. Ctrl-C during the start is no error. */
export async function withController(
  options: ControllerOptions,
  use: (controller: Controller) => Promise<void>,
): Promise<void> {
  const controller = await startController(options).catch((error) => {
    if (options.signal.aborted) return null;
    throw error;
  });
  if (controller === null) return;
  try {
    await Promise.race([use(controller), controller.failure]);
  } finally {
    await controller.stop();
  }
}
