import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Bus } from '#libs/bus';
import { HEARTBEAT_SECONDS, Heartbeat, SUBJECTS } from '#libs/contracts';
import { delay, Shutdown } from '#libs/runtime';
import { eventually, freePorts, startProgram } from '../support/cli.ts';
import { quietLog, startRack } from '../support/rack.ts';
import { repoRoot } from '../support/requirements.ts';
import { cpuMs, memoryMib, verdict } from './processes.ts';

const WARM_UP_SAMPLES = 10;
const SAMPLES = 20;

/** Node's flags as the systemd unit gives them. Bare Node gets the same. */
const NODE_FLAGS = /^ExecStart=.*/m
  .exec(readFileSync(join(repoRoot, 'deploy/agent/corefleet-agent.service'), 'utf8'))[0]
  .match(/--\S+/g);

const shutdown = new Shutdown();

function start(program: string, args: string[], env = {}) {
  const started = startProgram(program, args, env);
  shutdown.add(() => started.stop());
  return [started.child.pid];
}

try {
  const directory = mkdtempSync(join(tmpdir(), 'corefleet-bench-'));
  shutdown.add(() => rmSync(directory, { recursive: true, force: true }));
  writeFileSync(join(directory, 'agent.yaml'), `stateDirectory: ${directory}\n`);
  const rack = await startRack([]);
  shutdown.add(() => rack.stop());
  const bus = await Bus.connect(rack.natsUrl, 'bench', quietLog, AbortSignal.timeout(30_000));
  shutdown.add(() => bus.close());
  let heartbeats = 0;
  bus.listen(SUBJECTS.heartbeats('*'), Heartbeat, () => heartbeats++);

  const [port] = await freePorts(1);
  const bare = start(process.execPath, [...NODE_FLAGS, '-e', 'setInterval(() => {}, 2000)']);
  const exporter = start('prometheus-node-exporter', [`--web.listen-address=127.0.0.1:${port}`]);
  const agent = start(process.execPath, [...NODE_FLAGS, join(repoRoot, 'dist/corefleet-agent.mjs')], {
    COREFLEET_NATS_URL: rack.natsUrl,
    COREFLEET_AGENT_CONFIG: join(directory, 'agent.yaml'),
  });
  const scrape = async () => (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  await eventually(scrape);
  const run = async (samples: number) => {
    const before = { heartbeats, agentMs: cpuMs(agent), exporterMs: cpuMs(exporter) };
    for (let sample = 0; sample < samples; sample++) await Promise.all([scrape(), delay(HEARTBEAT_SECONDS * 1000)]);
    return {
      agentMs: (cpuMs(agent) - before.agentMs) / (heartbeats - before.heartbeats),
      exporterMs: (cpuMs(exporter) - before.exporterMs) / samples,
    };
  };
  await run(WARM_UP_SAMPLES);
  const { agentMs, exporterMs } = await run(SAMPLES);

  const [agentMib, bareMib] = [memoryMib(agent, 'Rss'), memoryMib(bare, 'Rss')];
  const memory = `${agentMib.toFixed(0)} MiB against ${bareMib.toFixed(0)}, ${(agentMib / bareMib).toFixed(2)} times`;
  verdict('Memory beside bare Node', memory, agentMib <= 1.5 * bareMib, '1.5');
  const cpu = `${agentMs.toFixed(1)} ms against ${exporterMs.toFixed(1)}, ${(agentMs / exporterMs).toFixed(2)} times`;
  verdict('CPU a sample beside a scrape of node-exporter', cpu, agentMs <= exporterMs, '1');
} finally {
  await shutdown.run();
}
