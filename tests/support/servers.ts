import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startNats, startPostgres } from '#libs/embedded';

export interface TestServer {
  url: string;
  /** Stops the server and deletes its data. */
  stop(): Promise<void>;
}

const POSTGRES_IMAGE = 'postgres:17.6-alpine';
/** The oldest series that corefleet supports, and the one in Debian 12. */
const NATS_IMAGE = 'nats:2.9.25-alpine';

type Testcontainers = typeof import('testcontainers');

async function probeEngine(): Promise<Testcontainers | null> {
  const testcontainers = await import('testcontainers');
  return testcontainers.getContainerRuntimeClient().then(
    () => testcontainers,
    () => null,
  );
}

let probe: Promise<Testcontainers | null> | undefined;

function containerEngine(): Promise<Testcontainers | null> {
  probe ??= probeEngine();
  return probe;
}

async function startEmbedded(start: typeof startPostgres): Promise<TestServer> {
  const directory = await mkdtemp(join(tmpdir(), 'corefleet-test-'));
  const remove = () => rm(directory, { recursive: true, force: true });
  try {
    const server = await start({ directory });
    return { url: server.url, stop: () => server.stop().then(remove) };
  } catch (error) {
    await remove();
    throw error;
  }
}

async function startContainer(
  container: InstanceType<Testcontainers['GenericContainer']>,
  port: number,
  url: (address: string) => string,
): Promise<TestServer> {
  const started = await container.withExposedPorts(port).start();
  return {
    url: url(`${started.getHost()}:${started.getMappedPort(port)}`),
    async stop() {
      await started.stop();
    },
  };
}

/** An empty database: in a container where an engine answers, else on the embedded server. */
export async function startTestPostgres(): Promise<TestServer> {
  const engine = await containerEngine();
  if (engine === null) return startEmbedded(startPostgres);
  const password = randomBytes(24).toString('hex');
  const container = new engine.GenericContainer(POSTGRES_IMAGE)
    .withEnvironment({
      POSTGRES_USER: 'corefleet',
      POSTGRES_PASSWORD: password,
      POSTGRES_INITDB_ARGS: '-E UTF8 --locale=C',
    })
    // The image starts the server once to set it up, and again to serve.
    .withWaitStrategy(engine.Wait.forLogMessage('database system is ready to accept connections', 2));
  return startContainer(container, 5432, (address) => `postgres://corefleet:${password}@${address}/corefleet`);
}

/** An empty NATS with JetStream: in a container where an engine answers, else on the embedded server. */
export async function startTestNats(): Promise<TestServer> {
  const engine = await containerEngine();
  if (engine === null) return startEmbedded(startNats);
  const password = randomBytes(24).toString('hex');
  const container = new engine.GenericContainer(NATS_IMAGE)
    .withCommand(['nats-server', '--jetstream', '--user', 'corefleet', '--pass', password])
    .withWaitStrategy(engine.Wait.forLogMessage('Server is ready'));
  return startContainer(container, 4222, (address) => `nats://corefleet:${password}@${address}`);
}
