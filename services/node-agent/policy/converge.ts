import {
  CorefleetError,
  type DeclaredSetting,
  type HostPolicy,
  type HostPolicyStatus,
  type PowerUndo,
  propertyById,
  RefusedError,
  type Setting,
  type SettingNote,
} from '#libs/contracts';
import { describeStuck, type PowerAccess, undoPowerChange } from '#libs/power';
import { covers, openSchedules, sameData, type WantedSetting, wantedOf } from '#libs/tuning';
import { isCap, onlyCaps } from './caps.ts';
import { describeWithdrawal } from './crash-loop.ts';
import { differences } from './drift.ts';
import { type PolicyRecord, type RecordPlace, saveRecord } from './record.ts';
import { bearsOn, type Outcome, orRefusal, type Sifted, setAll, sift } from './sift.ts';

export type Site = PowerAccess & RecordPlace;

/** The middle of the host's present minute, so that a schedule that turns at its start has done so. */
export const minuteOn = ({ host }: Site): string =>
  new Date((Math.floor(host.clock.nowMs() / 60_000) + 0.5) * 60_000).toISOString();

/** The properties of these settings, and those that the kernel changes along with them. */
function reachOf(settings: readonly Setting[]): Set<string> {
  return new Set(
    settings.flatMap(({ property }) => {
      const { group, affects = [] } = propertyById(property);
      return [property, ...affects.map((name) => `${group}.${name}`)];
    }),
  );
}

const bare = (entries: readonly DeclaredSetting[]): Setting[] => entries.map(({ setting }) => setting);

/** The originals that are to return. After a change that failed or was cut short, that may be any of them. */
function dueBack({ originals, inForce }: PolicyRecord['boot'], wanted: readonly Setting[]): Setting[] {
  const isCovered = (setting: Setting): boolean => wanted.some((later) => covers(later, setting));
  const held = reachOf(bare(inForce ?? []));
  const dropped = reachOf(bare(inForce ?? []).filter((setting) => !isCovered(setting)));
  const isFree = ({ property }: Setting): boolean => dropped.has(property) || !held.has(property);
  return originals.filter((original) => isFree(original) && !isCovered(original));
}

/** What was noted first stays last, and so counts. */
function withOriginals(known: readonly Setting[], seen: readonly Setting[]): Setting[] {
  return [...seen.filter((setting) => !known.some((first) => covers(first, setting))), ...known];
}

export function notesOn(refused: Sifted<WantedSetting>['refused']): SettingNote[] {
  return [...refused].map(([{ policy, optional, setting }, { message: reason }]) => ({
    kind: optional ? 'skipped' : 'refused',
    policy,
    property: setting.property,
    reason,
  }));
}

export interface Rehearsal extends Outcome {
  readonly schedules: string[];
  readonly taken: WantedSetting[];
  readonly returning: Setting[];
  readonly notes: SettingNote[];
}

/** What these policies would do to the host with these schedules open. It writes nothing. */
export async function rehearse(
  site: Site,
  { boot, withdrawn }: PolicyRecord,
  policies: readonly HostPolicy[],
  schedules: string[] = openSchedules(policies, minuteOn(site)),
): Promise<Rehearsal> {
  const standing = policies.map((policy) => (withdrawn.includes(policy.name) ? onlyCaps(policy) : policy));
  const { settings, overridden } = wantedOf(standing, schedules);
  const back = dueBack(boot, bare(settings)).map((setting) => ({ setting, optional: true, policy: '' }));
  const { taken: all, refused, ...outcome } = await sift(site, [...back, ...settings], true);
  const taken = settings.filter((entry) => all.includes(entry));
  const notes = [...notesOn(new Map([...refused].filter(([entry]) => settings.includes(entry)))), ...overridden];
  return { ...outcome, schedules, taken, notes, returning: dueBack(boot, bare(taken)) };
}

/**
 * Whether one of these was noted under another driver or turbo state than the one that stays, and so means something
 * else now: `powersave` is the lowest frequency in passive mode, and a maximum reads as the base while turbo is off.
 */
function isOutOfContext(
  returning: readonly Setting[],
  staying: readonly Setting[],
  originals: readonly Setting[],
): boolean {
  const changed = new Set(originals.map(({ property }) => property));
  return staying.some(({ property }) => {
    const { group, stage, affects = [] } = propertyById(property);
    const isAffected = (setting: Setting): boolean => affects.some((name) => setting.property === `${group}.${name}`);
    return stage !== 'governor' && changed.has(property) && returning.some(isAffected);
  });
}

/** As one change if it can be, so that a setting that stays is not let go of for even a moment. */
async function write(site: Site, originals: readonly Setting[], { taken, returning }: Rehearsal): Promise<Written> {
  let stuck: string | null = null;
  if (returning.length > 0) {
    const isDone =
      !isOutOfContext(returning, bare(taken), originals) &&
      !((await orRefusal(setAll(site, [...returning, ...bare(taken)], false))) instanceof CorefleetError);
    if (!isDone) stuck = await putBack(site, originals, returning);
  }
  return { ...(await sift(site, taken, false)), stuck };
}

interface Written extends Sifted<WantedSetting> {
  /** Why an original could not be put back. */
  readonly stuck: string | null;
}

/** With all that bear on them, since an original may not fit beside what stays: a turbo frequency, with turbo off. */
async function putBack(site: Site, originals: readonly Setting[], due: readonly Setting[]): Promise<string | null> {
  const settings = originals.filter((original) => due.some((setting) => bearsOn(original, setting)));
  const stuck = (await undoPowerChange(site, { settings }))
    .filter(({ property }) => due.some((setting) => setting.property === property))
    .map(({ what }) => what);
  return stuck.length > 0 ? describeStuck(stuck) : null;
}

export function stateOf(
  { policies, notes, drift }: Omit<HostPolicyStatus, 'state'>,
  withdrawn: readonly string[],
): HostPolicyStatus['state'] {
  if (policies.length === 0) return 'none';
  if (withdrawn.length > 0) return 'withdrawn';
  if (notes.some(({ kind }) => kind === 'refused')) return 'failed';
  return drift.length > 0 ? 'drifted' : 'applied';
}

export const refusalIn = (notes: readonly SettingNote[], policy?: string): string | null =>
  notes.find((note) => note.kind === 'refused' && (policy ?? note.policy) === note.policy)?.reason ?? null;

export const reasonOf = (notes: readonly SettingNote[], withdrawn: readonly string[]): string | null =>
  describeWithdrawal(withdrawn) ?? refusalIn(notes);

function probationOf({ host }: Site, settings: readonly WantedSetting[]): PolicyRecord['boot']['probation'] {
  const policies = [...new Set(settings.filter((entry) => !isCap(entry)).map(({ policy }) => policy))];
  return policies.length === 0 ? null : { sinceMs: host.clock.monotonicMs(), policies };
}

export function requireTaken(notes: readonly SettingNote[], policy: string): void {
  const reason = refusalIn(notes, policy);
  if (reason !== null) throw new RefusedError('policy_refused', reason);
}

/**
 * Brings the host as near to these policies as it will go, under the host's lock. The originals and the probation are on
 * disk before the first write. The record that it gives is not: the caller adds what is to be told, and saves it.
 */
export async function converge(
  site: Site,
  record: PolicyRecord,
  policies: readonly HostPolicy[],
  withdrawn: string[] = record.withdrawn,
): Promise<PolicyRecord> {
  const rehearsal = await rehearse(site, { ...record, withdrawn }, policies);
  const probation = probationOf(site, rehearsal.taken);
  let originals = withOriginals(record.boot.originals, rehearsal.undo);
  const save = (noted: Setting[]): Promise<unknown> =>
    saveRecord(site, { ...record, boot: { ...record.boot, originals: noted, inForce: null, probation } });
  // A new governor's tunables, and the settings of a CPU that comes online, can be seen only on the way.
  const keepUndo = async ({ settings = [] }: PowerUndo): Promise<void> => {
    const more = withOriginals(originals, settings);
    if (more.length > originals.length) await save(more);
    originals = more;
  };
  await save(originals);
  const { taken, refused, stuck } = await write({ ...site, keepUndo }, originals, rehearsal);
  // Where the kernel refused a write, an earlier revision's value may still be in force.
  const reach = reachOf(bare(rehearsal.taken));
  const notes = [...notesOn(refused), ...rehearsal.notes];
  const status = {
    reason: reasonOf(notes, withdrawn) ?? stuck,
    policies: policies.map(({ name, revision, rollout, rules }) => ({ name, revision, rollout, rules })),
    schedules: rehearsal.schedules,
    drift: [],
    notes,
  };
  const boot = {
    id: site.bootId,
    originals: originals.filter(({ property }) => reach.has(property)),
    inForce: taken,
    residue: await differences(site, taken),
    // Or a refused setting, which is tried again at every check, would keep the rest in probation for good.
    probation: sameData(taken, record.boot.inForce) ? record.boot.probation : probation,
  };
  return {
    ...record,
    policies: [...policies],
    withdrawn,
    boot,
    status: { ...status, state: stateOf(status, withdrawn) },
  };
}
