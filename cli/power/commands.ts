import type { Command } from 'commander';
import type { GroupName } from '#libs/contracts';

const properties = (group: GroupName) => async (): Promise<Command> =>
  (await import('../commands/properties.ts')).propertiesCommand(group);

export const PEPC_COMMANDS: Readonly<Record<string, () => Promise<Command>>> = {
  topology: async () => (await import('../commands/topology.ts')).topologyCommand(),
  pstates: properties('pstates'),
  cstates: properties('cstates'),
  uncore: properties('uncore'),
  'cpu-hotplug': async () => (await import('../commands/cpu-hotplug.ts')).cpuHotplugCommand(),
  pmqos: properties('pmqos'),
  aspm: properties('aspm'),
  power: properties('power'),
  thermal: properties('thermal'),
  tpmi: async () => (await import('../commands/tpmi.ts')).tpmiCommand(),
};
