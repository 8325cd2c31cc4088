import { type BackendName, type Gap, type InstalledBackend, messageOf } from '#libs/contracts';
import type { Host, Machine } from '#libs/hardware';
import type { Backend, Tool } from './backend.ts';
import { mprime } from './mprime.ts';
import { stressNg } from './stress-ng.ts';
import { stressapptest } from './stressapptest.ts';
import { yCruncher } from './y-cruncher.ts';

export const BACKENDS: Readonly<Record<BackendName, Backend>> = {
  mprime,
  'stress-ng': stressNg,
  'y-cruncher': yCruncher,
  stressapptest,
};

/** The stress tools of one host. */
export interface Toolbox {
  readonly installed: InstalledBackend[];
  /** One for each tool that is missing or of no use, with the tool's name as its feature. */
  readonly gaps: Gap[];
  readonly tools: ReadonlyMap<BackendName, Tool>;
}

export async function findBackends(host: Host, machine: Machine): Promise<Toolbox> {
  const tools = new Map<BackendName, Tool>();
  const gaps: Gap[] = [];
  for (const backend of Object.values(BACKENDS)) {
    const { name, installRemedy: remedy } = backend;
    try {
      const program = await host.processes.find(name);
      if (program === null) gaps.push({ feature: name, reason: `${name} is not on the PATH.`, remedy });
      else tools.set(name, await backend.inspect(host, program, machine.cpu.flags));
    } catch (error) {
      gaps.push({ feature: name, reason: `${name} cannot be used: ${messageOf(error)}.`, remedy });
    }
  }
  const installed = [...tools].map(([name, { version, modes, tests }]) => ({
    name,
    version,
    modes: [...modes],
    features: BACKENDS[name].features,
    ...(tests && { tests: [...tests] }),
  }));
  return { installed, gaps, tools };
}
