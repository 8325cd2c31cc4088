import type { Gap, MemoryController, MemoryReport } from '#libs/contracts';
import type { Host } from '../host/host.ts';
import { readOptionalText } from '../host/optional.ts';
import { describeDmiMemory, runDmidecode } from './dmidecode.ts';
import { readModules } from './modules.ts';

export type MemoryClocks = Omit<MemoryController, 'ratio'>;

const NO_CLOCKS: Gap = {
  feature: 'memory-clocks',
  reason: "FCLK, UCLK and MCLK are in the SMU's PM table, which cannot be read in a known layout.",
  remedy: 'On a Ryzen, run modprobe ryzen_smu, and run as root.',
};

const RATIO_TOLERANCE = 0.02;

/** FCLK is left out of it: with DDR5 it runs apart from the other two by design. */
function ratioOf({ uclkMhz, mclkMhz }: MemoryClocks): MemoryController['ratio'] {
  if (uclkMhz === null || mclkMhz === null) return null;
  const isNear = (multiple: number): boolean => Math.abs((multiple * uclkMhz) / mclkMhz - 1) <= RATIO_TOLERANCE;
  return isNear(1) ? '1:1' : isNear(2) ? '1:2' : null;
}

async function readTotalMib(host: Host): Promise<number | null> {
  const kib = /^MemTotal: +(\d+) kB$/m.exec((await readOptionalText(host, '/proc/meminfo')) ?? '')?.[1];
  return Math.round(Number(kib) / 1024) || null;
}

/** Three sources, of which a host can lack any. */
export async function readMemory(host: Host, clocks: MemoryClocks | null): Promise<MemoryReport> {
  const dmi = await runDmidecode(host);
  const { modules, gaps } = await readModules(host);
  const hasClocks = clocks !== null && Object.values(clocks).some((mhz) => mhz !== null);
  return {
    totalMib: await readTotalMib(host),
    ...describeDmiMemory(dmi.records),
    modules,
    controller: hasClocks ? { ...clocks, ratio: ratioOf(clocks) } : null,
    gaps: [...(dmi.gap ? [dmi.gap] : []), ...gaps, ...(hasClocks ? [] : [NO_CLOCKS])],
  };
}
