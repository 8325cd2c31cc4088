import { accessSync, constants, existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import * as z from 'zod';
import { AgentLimits, fields, HostName, Labels, parseInput } from '#libs/contracts';
import { readConfigFile } from '#libs/user-files';
import { CareSettings } from './care/settings.ts';

export const Limits = AgentLimits;
export type Limits = AgentLimits;

const AgentConfig = fields({
  version: z.literal(1).default(1),
  name: HostName.optional(),
  labels: Labels.default({}),
  natsUrl: z.string().optional(),
  stateDirectory: z.string().refine(isAbsolute, { error: 'must be an absolute path' }).optional(),
  limits: Limits.prefault({}),
  ...CareSettings.shape,
});
export type AgentConfig = z.output<typeof AgentConfig> & { stateDirectory: string; runDirectory: string };

export const SYSTEM_STATE_DIRECTORY = '/var/lib/corefleet';
export const SYSTEM_RUN_DIRECTORY = '/run/corefleet';
export const SYSTEM_CONFIG_FILE = '/etc/corefleet/agent.yaml';

function canWrite(path: string): boolean {
  try {
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function defaultStateDirectory(root: string | undefined): string {
  if (root !== undefined) return join(resolve(root), SYSTEM_STATE_DIRECTORY);
  if (canWrite(SYSTEM_STATE_DIRECTORY)) return SYSTEM_STATE_DIRECTORY;
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'corefleet');
}

/** The agent and local commands read the same file, so that they share its limits and one journal. */
export async function loadAgentConfig(where: { file?: string; root?: string }): Promise<AgentConfig> {
  const standardFile = join(where.root ?? '/', SYSTEM_CONFIG_FILE);
  const file = where.file || process.env.COREFLEET_AGENT_CONFIG || (existsSync(standardFile) ? standardFile : null);
  const config = file === null ? parseInput(AgentConfig, {}) : await readConfigFile(file, AgentConfig);
  const runDirectory = join(resolve(where.root ?? '/'), SYSTEM_RUN_DIRECTORY);
  return { ...config, runDirectory, stateDirectory: config.stateDirectory ?? defaultStateDirectory(where.root) };
}
