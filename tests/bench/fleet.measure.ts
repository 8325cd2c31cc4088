import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'nats';
import { quantile } from 'simple-statistics';
import { natsOptions } from '#libs/bus';
import { hostOfSubject, SUBJECTS } from '#libs/contracts';
import { startNats } from '#libs/embedded';
import { Shutdown } from '#libs/runtime';
import { withLogin } from '#libs/trust';
import { keptAuthority, keysIn } from '../../cli/controller/secrets/kept.ts';
import { GatewayClient } from '../../cli/targets/gateway-client.ts';
import { eventually, freePorts, startCli } from '../support/cli.ts';
import { forkRack, type Rack } from './fleet.rack.ts';
import { cpuMs, memoryMib, watchSteal, withChildren } from './processes.ts';

const PATIENCE_MS = 600_000;

interface Scene extends Rack {
  /** TLS, and an identity for each host. Otherwise NATS is as plain as the bare loop's. */
  readonly isSecured: boolean;
  readonly options: object;
  readonly warmUpTrialsEach: number;
  readonly trialsEach: number;
}

/** Runs `up`. Gives its client file, the services' own way into NATS, and the ids of all its processes. */
async function startUp(isSecured: boolean, shutdown: Shutdown) {
  const directory = mkdtempSync(join(tmpdir(), 'corefleet-bench-'));
  shutdown.add(() => rmSync(directory, { recursive: true, force: true, maxRetries: 10 }));
  const data = join(directory, 'data');
  const nats = isSecured ? null : await startNats({ directory: join(directory, 'nats') });
  shutdown.add(() => nats?.stop());
  const [port] = await freePorts(1);
  const network = nats ? ['--nats', nats.url] : ['--tls', '--advertise', '127.0.0.1', '--nats-port', `${port}`];
  const up = startCli(['up', '--data', data, '--port', '0', ...network]);
  shutdown.add(() => up.stop());
  await eventually(() => {
    if (!up.output.stdout.includes('serves at')) throw new Error(up.output.stderr.slice(-2000));
  });
  const client = JSON.parse(readFileSync(join(data, 'client.json'), 'utf8'));
  const natsUrl =
    nats?.url ?? withLogin(`tls://127.0.0.1:${port}?ca=${client.ca}`, (await keptAuthority(keysIn(data))).controller);
  return { client, natsUrl, pids: () => [...withChildren(up.child.pid), ...(nats ? [nats.pid] : [])] };
}

/** Listens beside the controller, for the time from each report to its host's next order. */
async function listen(natsUrl: string, shutdown: Shutdown) {
  const connection = await connect(natsOptions(natsUrl, 'bench'));
  shutdown.add(() => connection.close());
  const seen = { latenciesMs: [], working: new Set(), bodies: { report: '', order: '', event: '' } };
  const reportedAtMs = new Map();
  const on = (subject, handle) =>
    connection.subscribe(subject, {
      callback: (_, message) => handle(hostOfSubject(message.subject), message.string()),
    });
  on(SUBJECTS.reports('*'), (host, report) => {
    if (!report.includes('"kind":"trial"')) return;
    reportedAtMs.set(host, performance.now());
    seen.bodies.report = report;
  });
  on(SUBJECTS.orders('*'), (host, order) => {
    if (!order.includes('"kind":"trial"')) return;
    if (reportedAtMs.has(host)) seen.latenciesMs.push(performance.now() - reportedAtMs.get(host));
    reportedAtMs.delete(host);
    seen.working.add(host);
    seen.bodies.order = order;
  });
  const events = on(SUBJECTS.events('session'), (_, event) => {
    if (!event.includes('TrialFinished')) return;
    seen.bodies.event = event;
    events.unsubscribe();
  });
  return seen;
}

const until = (count: () => number, wanted: number, what: string) =>
  eventually(() => {
    if (count() < wanted) throw new Error(`Only ${count()} of ${wanted} ${what}.`);
  }, PATIENCE_MS);

/** A controller, and a rack whose hosts it all knows. */
export async function startFleet(scene: Rack & Pick<Scene, 'isSecured'>, shutdown: Shutdown) {
  const { client, natsUrl, pids } = await startUp(scene.isSecured, shutdown);
  const rack = await forkRack(scene, client, shutdown);
  const api = new GatewayClient(client);
  await eventually(async () => {
    const known = (await api.get('hosts')).hosts.length;
    if (known < scene.hosts) throw new Error(`Only ${known} hosts are known.`);
  });
  const tuneAll = async (options: object) => {
    const { hosts } = await api.request('POST', 'campaigns', { hosts: 'all', options });
    const refused = hosts.find(({ error }) => error);
    if (refused) throw new Error(refused.error.message);
  };
  return { api, natsUrl, pids, rack, tuneAll };
}

/** Tunes a rack. Rates and costs count from when all hosts are at work and warm, latencies from the very start. */
export async function measure(title: string, scene: Scene) {
  const { hosts, options, warmUpTrialsEach, trialsEach } = scene;
  const shutdown = new Shutdown();
  try {
    const { api, natsUrl, pids, rack, tuneAll } = await startFleet(scene, shutdown);
    const seen = await listen(natsUrl, shutdown);
    const stolenPercent = watchSteal();
    await tuneAll(options);
    await until(() => seen.working.size, hosts, 'hosts are at work');
    await until(() => seen.latenciesMs.length, hosts * warmUpTrialsEach, 'trials ended');

    const before = { controllerMs: cpuMs(pids()), rackMs: cpuMs(rack), atMs: performance.now() };
    const earlier = seen.latenciesMs.length;
    await until(() => seen.latenciesMs.length - earlier, hosts * trialsEach, 'trials ended');
    const trials = seen.latenciesMs.length - earlier;
    const figures = {
      trialsASecond: trials / ((performance.now() - before.atMs) / 1000),
      medianMs: quantile(seen.latenciesMs, 0.5),
      p99Ms: quantile(seen.latenciesMs, 0.99),
      controllerMsATrial: (cpuMs(pids()) - before.controllerMs) / trials,
      rackMsATrial: (cpuMs(rack) - before.rackMs) / trials,
      controllerMib: memoryMib(pids(), 'Pss'),
      stolenPercent: stolenPercent(),
      historyLagSeconds: (await api.get('history/status')).lagSeconds,
    };
    const words = Object.entries(figures).map(([name, value]) => `${name} ${value.toFixed(1)}`);
    console.log(`${title}: ${words.join(', ')}`);
    return { ...figures, bodies: seen.bodies };
  } finally {
    await shutdown.run();
  }
}
