import { Command } from 'commander';
import { HostName, InputError, Labels, parseInput } from '#libs/contracts';
import { createLinuxHost, readHostname } from '#libs/hardware';
import { createLogger, shutdownSignal, untilAborted } from '#libs/runtime';
import { Agent } from './agent.ts';
import { loadAgentConfig } from './config.ts';
import { natsLocator } from './link/enrolment.ts';

interface AgentFlags {
  readonly config?: string;
  readonly name?: string;
  readonly label?: string[];
  readonly nats?: string;
  readonly root?: string;
}

function parseLabels(pairs: readonly string[]): Labels {
  const entries = pairs.map((pair) => {
    const at = pair.indexOf('=');
    if (at < 1) throw new InputError(`--label must be NAME=VALUE (got "${pair}").`);
    return [pair.slice(0, at), pair.slice(at + 1)];
  });
  return parseInput(Labels, Object.fromEntries(entries), (path) => `--label ${String(path[0])}`);
}

async function runAgent(flags: AgentFlags): Promise<void> {
  const stopping = shutdownSignal();
  const log = createLogger();
  const config = await loadAgentConfig({ file: flags.config, root: flags.root });
  const host = createLinuxHost({ root: flags.root });
  const agent = new Agent({
    host,
    name: parseInput(HostName, flags.name ?? config.name ?? (await readHostname(host)), () => '--name'),
    labels: { ...config.labels, ...parseLabels(flags.label ?? []) },
    emulated: false,
    stateDirectory: config.stateDirectory,
    runDirectory: config.runDirectory,
    limits: config.limits,
    natsUrl: natsLocator(flags.nats || process.env.COREFLEET_NATS_URL || config.natsUrl, log),
    log,
  });
  try {
    await Promise.race([agent.start(), untilAborted(stopping)]);
  } catch (error) {
    // Not a clean stop: the journal may belong to the agent whose name this one tried to take.
    await agent.disconnect();
    throw error;
  }
  await untilAborted(stopping);
  await agent.stop();
}

/** `corefleet agent`, and the whole of the bundle. */
export function agentCommand(name: string): Command {
  return new Command(name)
    .summary('run the agent on this host')
    .description(
      'Runs the agent that carries out orders on this host. It finds the controller through COREFLEET_NATS_URL, ' +
        'or by asking the gateway at COREFLEET_URL with COREFLEET_TOKEN. It changes nothing until it is ordered to.',
    )
    .option('--config <file>', 'name, labels and limits (default: /etc/corefleet/agent.yaml, if it exists)')
    .option('--name <name>', "this host's name in the fleet (default: its hostname)")
    .option('--label <name=value>', 'a label to select it by; may be repeated', (pair, pairs: string[] = []) => [
      ...pairs,
      pair,
    ])
    .option('--nats <url>', 'the NATS server; prefer COREFLEET_NATS_URL if the URL holds a password')
    .option('--root <dir>', 'take /sys, /proc and /dev from under this folder')
    .action(runAgent);
}
