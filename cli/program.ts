import { Command } from 'commander';
import { VERSION } from '#libs/runtime';
import { PEPC_COMMANDS } from './power/commands.ts';

/** Each is loaded only when it is run, so that no command pays for another's imports. */
const COMMANDS: Readonly<Record<string, () => Promise<Command>>> = {
  demo: async () => (await import('./commands/demo.ts')).demoCommand(),
  up: async () => (await import('./commands/up.ts')).upCommand(),
  serve: async () => (await import('./commands/serve.ts')).serveCommand(),
  init: async () => (await import('./commands/init.ts')).initCommand(),
  backup: async () => (await import('./commands/backup.ts')).backupCommand(),
  restore: async () => (await import('./commands/backup.ts')).restoreCommand(),
  token: async () => (await import('./commands/token.ts')).tokenCommand(),
  agent: async () => (await import('#services/node-agent')).agentCommand('agent'),
  hosts: async () => (await import('./commands/hosts.ts')).hostsCommand(),
  qualify: async () => (await import('./commands/qualify.ts')).qualifyCommand(),
  tune: async () => (await import('./commands/tune.ts')).tuneCommand(),
  profile: async () => (await import('./commands/profile.ts')).profileCommand(),
  report: async () => (await import('./commands/report.ts')).reportCommand(),
  simulate: async () => (await import('./commands/simulate.ts')).simulateCommand(),
  co: async () => (await import('./commands/co.ts')).coCommand(),
  pbo: async () => (await import('./commands/pbo.ts')).pboCommand(),
  oc: async () => (await import('./commands/oc.ts')).ocCommand(),
  smu: async () => (await import('./commands/smu.ts')).smuCommand(),
  stress: async () => (await import('./commands/stress.ts')).stressCommand(),
  diagnose: async () => (await import('./commands/diagnose.ts')).diagnoseCommand(),
  sensors: async () => (await import('./commands/sensors.ts')).sensorsCommand(),
  memory: async () => (await import('./commands/memory.ts')).memoryCommand(),
  doctor: async () => (await import('./commands/doctor.ts')).doctorCommand(),
  snapshot: async () => (await import('./commands/snapshot.ts')).snapshotCommand(),
  ...PEPC_COMMANDS,
  policy: async () => (await import('./commands/policy.ts')).policyCommand(),
  history: async () => (await import('./commands/history.ts')).historyCommand(),
  emulator: async () => (await import('./commands/emulator.ts')).emulatorCommand(),
  completion: async () => (await import('./commands/reference.ts')).completionCommand(buildProgram),
  man: async () => (await import('./commands/reference.ts')).manCommand(buildProgram, EPILOGUE),
};

const EPILOGUE = `
Commands find the gateway through COREFLEET_URL and COREFLEET_TOKEN, or else
through the client.json of an "up" that runs on its default data folder.
COREFLEET_CA names the ca.pem of a gateway that has its own CA.

Exit codes: 0 done, 1 failed or refused on some host, 2 bad usage or input.`;

/** With the one command named, or with all of them if it names none. */
export async function buildProgram(only?: string): Promise<Command> {
  const program = new Command('corefleet')
    .description('Finds the Curve Optimizer offsets that save the most voltage at a stated risk, on Ryzen servers.')
    .version(VERSION)
    .enablePositionalOptions()
    .addHelpText('after', EPILOGUE);
  const isKnown = only !== undefined && Object.hasOwn(COMMANDS, only);
  for (const [name, load] of Object.entries(COMMANDS)) {
    if (!isKnown || name === only) program.addCommand(await load());
  }
  return program;
}
