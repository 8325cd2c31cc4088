import type { Mode } from '#libs/contracts';
import type { Tool } from '../backends/backend.ts';
import { BACKENDS } from '../backends/toolbox.ts';
import { sizeMemoryTest } from './memory.ts';
import type { LoadRequest } from './request.ts';
import { fractionOf } from './seed.ts';
import { type Setback, setupError } from './setback.ts';

/** A trial's load, checked against what the host has. */
export interface Plan {
  /** Null for an idle watch, which needs no tool. */
  readonly tool: Tool | null;
  readonly mode: Mode | null;
  readonly cores: readonly { readonly core: number; readonly cpus: readonly number[] }[];
  /** For each core of a memory test. */
  readonly memoryMegabytes: number | null;
  /** Drawn from the order's name. All cores share it, so that their tests end at about the same time. */
  readonly rotation: number;
}

export async function planLoad({ host, machine, toolbox, trial, order }: LoadRequest): Promise<Plan | Setback> {
  const { cores: wanted, load } = trial;
  if (wanted.length === 0) return { tool: null, mode: null, cores: [], memoryMegabytes: null, rotation: 0 };
  const unknown = wanted.find((id) => !machine.cores.some(({ core, cpus }) => core === id && cpus.length > 0));
  if (unknown !== undefined) {
    const known = machine.cores.map(({ core }) => core).join(', ');
    return setupError('refused', `This host has no core ${unknown}. Choose from ${known}.`);
  }
  const tool = toolbox.tools.get(load.backend);
  if (tool === undefined) {
    const reason =
      toolbox.gaps.find(({ feature }) => feature === load.backend)?.reason ?? `${load.backend} is missing.`;
    return setupError('missing-tool', `${reason} ${BACKENDS[load.backend].installRemedy}`);
  }
  if (load.mode !== null && !tool.modes.includes(load.mode)) {
    const remedy =
      tool.modes.length === 0 ? 'Leave the mode out, or use mprime.' : `Choose from ${tool.modes.join(', ')}.`;
    return setupError('missing-tool', `${load.backend} has no ${load.mode} mode on this host. ${remedy}`);
  }
  const unknownTest = load.tests?.find((test) => !tool.tests?.includes(test));
  if (unknownTest !== undefined) {
    const remedy = tool.tests ? `Choose from ${tool.tests.join(', ')}.` : 'Leave the tests out, or use y-cruncher.';
    return setupError('missing-tool', `${load.backend} has no test ${unknownTest} on this host. ${remedy}`);
  }
  const { memoryPercent } = load;
  if (memoryPercent !== undefined && !BACKENDS[load.backend].features?.includes('memory')) {
    return setupError('missing-tool', `${load.backend} has no memory test. Use stressapptest or stress-ng.`);
  }
  const isOneThread = load.threads === 'one' || memoryPercent !== undefined;
  const cores = machine.cores
    .filter(({ core }) => wanted.includes(core))
    .map(({ core, cpus }) => ({ core, cpus: isOneThread ? cpus.slice(0, 1) : cpus }));
  const size = memoryPercent === undefined ? null : await sizeMemoryTest(host, memoryPercent, cores.length);
  if (size !== null && typeof size !== 'number') return size;
  const rotation = order === undefined ? 0 : fractionOf(order.runId, order.orderId);
  return { tool, mode: load.mode ?? tool.modes[0] ?? null, cores, memoryMegabytes: size, rotation };
}
