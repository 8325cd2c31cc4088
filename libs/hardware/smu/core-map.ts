import assert from 'node:assert/strict';
import { type Core, formatCpuList } from '#libs/contracts';
import type { Machine } from '../machine/machine.ts';
import { type Place, SLOTS_PER_CCD } from './curve-encoding.ts';
import { RELOAD_DRIVER, UnsupportedError } from './errors.ts';
import { MAX_CCDS, readEnabledCcds, readLiveSlots } from './fuses.ts';
import type { Fuses } from './generations.ts';
import type { SmuSession } from './mailbox.ts';
import type { PmTable } from './pm-table.ts';

export type MappedCore = Core & Place;

const USE_BIOS = 'Set Curve Optimizer in the BIOS on this host.';
const ALL_SLOTS = Array.from({ length: SLOTS_PER_CCD }, (_, slot) => slot);

function unproven(cause: string, remedy: string): UnsupportedError {
  return new UnsupportedError(`The map from cores to SMU slots is unproven: ${cause}.`, remedy);
}

/** A missing core shifts every later one, and the fuses do not show which is missing. */
function coresMissing(machine: Machine, cause: string): UnsupportedError {
  const offline = formatCpuList(machine.offlineCpus);
  const enable = 'every core and CCD in the BIOS';
  const remedy = offline === '' ? `Enable ${enable}.` : `Bring offline CPUs (${offline}) online, and enable ${enable}.`;
  return unproven(cause, remedy);
}

/** Firmware hands out APIC ids in slot order. */
function groupByCcd(machine: Machine): Core[][] {
  const apicIds = new Map([...machine.apicIds].map(([apicId, cpu]) => [cpu, apicId]));
  const ordered = machine.cores.map((core) => {
    const apicId = apicIds.get(core.cpus[0] ?? -1);
    if (apicId === undefined) throw unproven(`/proc/cpuinfo gives core ${core.core} no APIC id`, USE_BIOS);
    return { core, apicId };
  });
  const groups: Core[][] = [];
  for (const { core } of ordered.sort((a, b) => a.apicId - b.apicId)) {
    groups[core.ccd] = [...(groups[core.ccd] ?? []), core];
  }
  if (groups.length > MAX_CCDS || new Set(machine.cores.map((core) => core.package)).size > 1) {
    throw unproven('Linux shows more CCDs or packages than a desktop CPU has', USE_BIOS);
  }
  return groups;
}

function checkCcds(machine: Machine, groups: readonly Core[][], enabled: readonly number[] | null): void {
  if (enabled === null) {
    // With every slot of every CCD in use, the fuses have nothing to add.
    if (groups.length === MAX_CCDS && groups.every((group) => group.length === SLOTS_PER_CCD)) return;
    throw unproven('the CCD fuse cannot be read', RELOAD_DRIVER);
  }
  if (enabled.length !== groups.length) {
    throw coresMissing(machine, `the fuses show ${enabled.length} of ${MAX_CCDS} CCDs, and Linux ${groups.length}`);
  }
  if (enabled[0] !== 0) {
    throw unproven('the cores live on CCD 1 alone, and which CCD number the SMU then wants is unknown', USE_BIOS);
  }
}

function checkAgainstTable(cores: readonly MappedCore[], ccd: number, table: PmTable | null): void {
  const live = table?.liveSlots();
  if (!live) return;
  const slotsOf = (places: readonly Place[]): string =>
    formatCpuList(places.filter((place) => place.ccd === ccd).map((place) => place.slot)) || 'none';
  if (slotsOf(live) !== slotsOf(cores)) {
    const cause = `CCD ${ccd} should have slots ${slotsOf(cores)}, but the PM table shows ${slotsOf(live)} alive`;
    throw unproven(cause, USE_BIOS);
  }
}

/**
 * Gives each core its physical slot, or throws `UnsupportedError`. Linux packs the live cores together, while the SMU
 * counts the dead ones too. A write to the wrong slot reads back well, so nothing later would catch a wrong map.
 * An offline core fails the counts below; an offline sibling changes nothing.
 */
export async function mapCores(
  smu: SmuSession,
  machine: Machine,
  fuses: Fuses | null,
  table: PmTable | null,
): Promise<MappedCore[]> {
  const groups = groupByCcd(machine);
  if (fuses !== null) checkCcds(machine, groups, await readEnabledCcds(smu, fuses));
  else if (groups.length !== 1 || groups[0]?.length !== SLOTS_PER_CCD) {
    throw unproven('an APU is mapped only with all eight cores in use, as its fuses are not known', USE_BIOS);
  }
  const cores: MappedCore[] = [];
  for (const [ccd, group] of groups.entries()) {
    const slots = fuses === null || group.length === SLOTS_PER_CCD ? ALL_SLOTS : await readLiveSlots(smu, fuses, ccd);
    if (slots === null) throw unproven(`the core fuse of CCD ${ccd} cannot be read`, RELOAD_DRIVER);
    if (slots.length !== group.length) {
      throw coresMissing(machine, `the fuses show ${slots.length} cores on CCD ${ccd}, and Linux ${group.length}`);
    }
    for (const [position, core] of group.entries()) {
      const slot = slots[position];
      assert(slot !== undefined);
      cores.push({ ...core, slot });
    }
    checkAgainstTable(cores, ccd, table);
  }
  return cores.sort((a, b) => a.core - b.core);
}

/** The k-th core of a CCD takes its k-th live slot. That is good enough to label readings, and never used for a write. */
export function placeByTable(machine: Machine, live: readonly Place[] | null): MappedCore[] {
  try {
    const cores = groupByCcd(machine).flat();
    const placed = cores.flatMap((core, index) => (live?.[index]?.ccd === core.ccd ? { ...core, ...live[index] } : []));
    return placed.length === cores.length && placed.length === live?.length
      ? placed.sort((a, b) => a.core - b.core)
      : [];
  } catch (error) {
    if (error instanceof UnsupportedError) return [];
    throw error;
  }
}
