import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'nats';
import { quantile } from 'simple-statistics';
import { natsOptions } from '#libs/bus';
import { hostOfSubject, SUBJECTS } from '#libs/contracts';
import { startNats } from '#libs/embedded';
import { Shutdown } from '#libs/runtime';
import { GatewayClient } from '../../cli/targets/gateway-client.ts';
import { eventually, startCli } from '../support/cli.ts';
import { bareLoop } from './fleet.bare-loop.ts';
import { cpuMs, memoryMib, verdict, withChildren } from './processes.ts';

// Usage: npm run bench -- fleet [HOSTS], where HOSTS is the larger fleet's size.
const MANY = Number(process.argv[2] ?? 1000);
const START_TIMEOUT_MS = 900_000;

/** Listens beside the controller, for the time from each report to its host's next order. */
async function listen(natsUrl: string, shutdown: Shutdown) {
  const connection = await connect(natsOptions(natsUrl, 'bench'));
  shutdown.add(() => connection.close());
  const seen = { latenciesMs: [], working: new Set(), bodies: {} };
  const reportedAtMs = new Map();
  const on = (subject, handle) =>
    connection.subscribe(subject, {
      callback: (_, message) => handle(hostOfSubject(message.subject), message.string()),
    });
  on(SUBJECTS.reports('*'), (host, report) => {
    if (!report.includes('"kind":"trial"')) return;
    reportedAtMs.set(host, performance.now());
    Object.assign(seen.bodies, { report });
  });
  on(SUBJECTS.orders('*'), (host, order) => {
    if (!order.includes('"kind":"trial"')) return;
    if (reportedAtMs.has(host)) seen.latenciesMs.push(performance.now() - reportedAtMs.get(host));
    reportedAtMs.delete(host);
    seen.working.add(host);
    Object.assign(seen.bodies, { order });
  });
  on(
    SUBJECTS.events('session'),
    (_, event) => event.includes('TrialFinished') && Object.assign(seen.bodies, { event }),
  );
  return seen;
}

/** The controller and the rack are processes of their own, and each host has its own connection. */
async function measure(hosts: number, pace: string[], options: object, trialsEach: number) {
  const shutdown = new Shutdown();
  const start = async (args: string[], ready: string, env = {}) => {
    const started = startCli(args, env);
    shutdown.add(() => started.stop('SIGKILL'));
    await eventually(() => {
      if (!started.output.stdout.includes(ready)) throw new Error(started.output.stderr.slice(-2000));
    }, START_TIMEOUT_MS);
    return started.child.pid;
  };
  try {
    const directory = mkdtempSync(join(tmpdir(), 'corefleet-bench-'));
    shutdown.add(() => rmSync(directory, { recursive: true, force: true, maxRetries: 10 }));
    const [fleet, data] = [join(directory, 'fleet.json'), join(directory, 'data')];
    writeFileSync(fleet, JSON.stringify({ hosts: [{ name: 'n', count: hosts, cpu: '7950X' }] }));
    const nats = await startNats({ directory: join(directory, 'nats') });
    shutdown.add(() => nats.stop());
    const up = await start(['up', '--data', data, '--port', '0', '--nats', nats.url], 'serves at');
    const rackLine = ['emulator', 'run', '--fleet', fleet, '--data', join(directory, 'rack'), '--nats', nats.url];
    const rack = await start([...rackLine, ...pace], 'have joined', { COREFLEET_LOG_LEVEL: 'warn' });
    const seen = await listen(nats.url, shutdown);
    const api = new GatewayClient(JSON.parse(readFileSync(join(data, 'client.json'), 'utf8')));
    await eventually(async () => {
      await api.request('POST', 'campaigns', { hosts: 'all', options });
      await eventually(() => {
        if (seen.working.size < hosts) throw new Error(`${seen.working.size} of ${hosts} hosts are at work.`);
      }, 30_000);
    }, START_TIMEOUT_MS);

    const controller = [...withChildren(up), nats.pid];
    const before = { controllerMs: cpuMs(controller), rackMs: cpuMs([rack]) };
    seen.latenciesMs.length = 0;
    const startMs = performance.now();
    // Whole rounds, since hosts that began together report together.
    await eventually(() => {
      if (seen.latenciesMs.length < hosts * trialsEach)
        throw new Error(`Only ${seen.latenciesMs.length} trials ended.`);
    }, START_TIMEOUT_MS);
    const windowSeconds = (performance.now() - startMs) / 1000;
    const trials = seen.latenciesMs.length;
    const figures = {
      trialsASecond: trials / windowSeconds,
      medianMs: quantile(seen.latenciesMs, 0.5),
      p99Ms: quantile(seen.latenciesMs, 0.99),
      controllerMsATrial: (cpuMs(controller) - before.controllerMs) / trials,
      rackMsATrial: (cpuMs([rack]) - before.rackMs) / trials,
      controllerMib: memoryMib([...withChildren(up), nats.pid], 'Pss'),
    };
    const words = Object.entries(figures).map(([name, value]) => `${name} ${value.toFixed(1)}`);
    console.log(`${hosts} hosts at ${pace.length > 0 ? 'real pace' : 'full speed'}: ${words.join(', ')}`);
    return { ...figures, bodies: seen.bodies };
  } finally {
    await shutdown.run();
  }
}

const CLASSIC = { strategy: 'classic' };
const REAL_PACE = ['--speed', '1'];

const fast = await measure(32, [], { ...CLASSIC, searchDurationSeconds: 10, backend: 'stress-ng', coarseStep: 1 }, 30);
const bare = await bareLoop(32, 5, fast.bodies);
const few = await measure(100, REAL_PACE, CLASSIC, 1);
const many = await measure(MANY, REAL_PACE, CLASSIC, 1);

verdict(`p99 from report to order at ${MANY} hosts`, `${many.p99Ms.toFixed(0)} ms`, many.p99Ms < 250, '250');
verdict(
  'Memory of the controller with its servers',
  `${many.controllerMib.toFixed(0)} MiB`,
  many.controllerMib < 1024,
  '1024',
);
const growth = many.controllerMsATrial / few.controllerMsATrial;
verdict(`Cost of a trial from 100 to ${MANY} hosts`, `${growth.toFixed(2)} times`, growth <= 1.5, '1.5');
const share = fast.trialsASecond / bare;
verdict(
  `Full speed beside a bare loop of ${bare.toFixed(0)} a second`,
  `${share.toFixed(2)} times`,
  share >= 1 / 3,
  'a third',
);
