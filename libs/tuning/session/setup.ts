import {
  agentCan,
  formatCpuList,
  type Inventory,
  type OffsetRange,
  type Offsets,
  type TuningOptions,
  type WarmStart,
} from '#libs/contracts';
import type { Setup } from '../strategy.ts';
import type { SessionState } from './state.ts';

const CONTEXT_FIELDS = {
  cpu: 'CPU',
  board: 'board',
  bios: 'BIOS',
  microcode: 'microcode',
  smuFirmware: 'SMU firmware',
  baseline: 'BIOS offsets',
  pboLimits: 'PBO limits',
} as const;

export const NEW_CONTEXT_REMEDY = 'Earlier results no longer hold, so start a new session.';

const coreList = ({ cores }: Inventory): string => formatCpuList(cores.map(({ core }) => core));

function changeBetween(before: Inventory, now: Inventory): string | null {
  if (before.context.id === now.context.id) {
    if (coreList(before) === coreList(now)) return null;
    return `The host's cores changed from ${coreList(before)} to ${coreList(now)}. ${NEW_CONTEXT_REMEDY}`;
  }
  const changed = (Object.keys(CONTEXT_FIELDS) as (keyof typeof CONTEXT_FIELDS)[])
    .filter((field) => JSON.stringify(before.context[field]) !== JSON.stringify(now.context[field]))
    .map((field) => CONTEXT_FIELDS[field]);
  return `The host's context changed${changed.length > 0 ? ` (${changed.join(', ')})` : ''}. ${NEW_CONTEXT_REMEDY}`;
}

function withGaps(cause: string, { gaps }: Inventory, feature: string, fallbackRemedy: string): string {
  const mends = gaps.filter((gap) => gap.feature === feature).map(({ reason, remedy }) => `${reason} ${remedy}`);
  return [cause, ...(mends.length > 0 ? mends : [fallbackRemedy])].join(' ');
}

function lackOfTool({ strategy, backend: wanted, mode }: TuningOptions, inventory: Inventory): string | null {
  const { backends } = inventory;
  if (strategy === 'adaptive' && backends.length > 0) return null;
  const backend = backends.find(({ name }) => name === wanted);
  if (backend === undefined) {
    const others = backends.map(({ name }) => name).join(', ');
    const cause = `This host has no ${wanted}${others === '' ? '' : `, only ${others}`}.`;
    return withGaps(cause, inventory, wanted, 'Install it, or choose another backend.');
  }
  if (backend.modes.length === 0 || backend.modes.includes(mode)) return null;
  return `${backend.name} cannot run ${mode} on this host. Choose a mode from ${backend.modes.join(', ')}.`;
}

function lackOf(
  { options, revalidates, warmStart }: SessionState,
  inventory: Inventory,
  current: Offsets | null,
): string | null {
  const lacksOffsets = (cause: string): string =>
    withGaps(cause, inventory, 'curve-optimizer', 'Check that the ryzen_smu driver is loaded.');
  const covers = (offsets: Offsets | null): boolean =>
    inventory.cores.every(({ core }) => offsets?.[core] !== undefined);

  if (inventory.offsetRange === null || inventory.cores.length === 0) {
    return lacksOffsets('This host cannot set per-core offsets.');
  }
  if (!covers(inventory.context.baseline)) return lacksOffsets("This host's BIOS offsets are unknown.");
  if (options.inheritCurrent && !covers(current)) return lacksOffsets("This host's offsets cannot be read to inherit.");
  const toolLack = lackOfTool(options, inventory);
  if (toolLack !== null) return toolLack;
  if (warmStart?.from === null) {
    const foreign = Object.keys(warmStart.offsets).filter(
      (id) => !inventory.cores.some(({ core }) => `${core}` === id),
    );
    if (foreign.length > 0) {
      const cause = `The imported offsets name core ${formatCpuList(foreign.map(Number))}`;
      return `${cause}, but this host has ${coreList(inventory)}. Number the cores as \`corefleet co get\` does.`;
    }
  }
  if (revalidates !== null) {
    const profiled = formatCpuList(Object.keys(revalidates.offsets).map(Number));
    if (profiled !== coreList(inventory)) {
      return `The profile is for cores ${profiled}, but this host has ${coreList(inventory)}. Tune it afresh.`;
    }
  }
  return null;
}

/** Why the session cannot go on with the host as inspected, with the remedy. Null if it can. */
export function findUnfitness(state: SessionState, inventory: Inventory, current: Offsets | null): string | null {
  const before = state.search === null ? null : state.inventory;
  // A lost driver changes the context too, and it is the lack that has a remedy.
  return lackOf(state, inventory, current) ?? (before && changeBetween(before, inventory));
}

const clamp = (offset: number, { min, max }: OffsetRange): number => Math.min(Math.max(offset, min), max);

/** In the same context a new session is a second opinion, and another CPU owes nothing to the last. */
function fittingWarmStart(
  { warmStart, options }: SessionState,
  { context }: Inventory,
  current: Offsets | null,
): WarmStart | null {
  if (warmStart?.from === null) return warmStart;
  if (options.inheritCurrent && current !== null) return { offsets: current, from: null };
  return warmStart?.from.cpu === context.cpu && warmStart.from.contextId !== context.id ? warmStart : null;
}

/** Whether its search leans on earlier offsets. Only the adaptive strategy takes them as a belief. */
export function startedWarm(state: SessionState): boolean {
  const { options, inventory } = state;
  return options.strategy === 'adaptive' && inventory !== null && fittingWarmStart(state, inventory, {}) !== null;
}

export function setupFor(state: SessionState, inventory: Inventory, current: Offsets | null): Setup {
  const { offsetRange, context } = inventory;
  if (offsetRange === null) throw new Error('A search was set up on a host that failed inspection.');
  const startOffset = clamp(state.options.startOffset, offsetRange);
  const maxOffset = clamp(state.options.maxOffset, offsetRange);
  const cores = inventory.cores.map(({ core, ccd }) => {
    const baseline = context.baseline?.[core] ?? 0;
    const ceiling = Math.max(startOffset, clamp(baseline, offsetRange));
    const wanted = (state.options.inheritCurrent ? current?.[core] : undefined) ?? startOffset;
    return { core, ccd, baseline, ceiling, firstOffset: clamp(wanted, { min: maxOffset, max: ceiling }) };
  });
  return {
    options: { ...state.options, startOffset, maxOffset },
    cores: cores.sort((a, b) => a.core - b.core),
    profile: state.revalidates?.offsets ?? null,
    backends: inventory.backends,
    hasBursts: agentCan(inventory, 'varied-loads'),
    warmStart: fittingWarmStart(state, inventory, current),
  };
}
