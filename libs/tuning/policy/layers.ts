import type { DeclaredSetting, HostPolicy, Schedule, Setting, SettingNote } from '#libs/contracts';
import { sameData } from '../same-data.ts';
import { isOpen } from './schedule.ts';

export interface Declared {
  readonly settings: DeclaredSetting[];
  readonly schedules: Schedule[];
}

/** Whether `later` leaves nothing of `earlier` in force, on any host. */
export function covers(later: Setting, earlier: Setting): boolean {
  return later.property === earlier.property && (!later.target || sameData(later.target, earlier.target));
}

/** The later one counts where two overlap. One that is covered whole is left out, or hosts would still check it. */
function layered(settings: readonly DeclaredSetting[]): DeclaredSetting[] {
  return settings.filter(({ setting }, index) => !settings.slice(index + 1).some((to) => covers(to.setting, setting)));
}

/** Each over those before it. A schedule replaces an earlier one of its name. */
export function combine(parts: readonly Declared[]): Declared {
  const schedules = parts.flatMap((part) => part.schedules);
  return {
    settings: layered(parts.flatMap((part) => part.settings)),
    schedules: schedules.filter(
      (schedule, index) => schedules.findLastIndex(({ name }) => name === schedule.name) === index,
    ),
  };
}

export interface WantedSetting extends DeclaredSetting {
  readonly policy: string;
}

/** What a host's policies come to at one time. */
export interface Wanted {
  readonly settings: WantedSetting[];
  readonly overridden: SettingNote[];
}

/** As `policy/schedule`. */
export function openSchedules(policies: readonly HostPolicy[], isoTime: string): string[] {
  return policies.flatMap(({ name, schedules }) =>
    schedules.filter((schedule) => isOpen(schedule, isoTime)).map((schedule) => `${name}/${schedule.name}`),
  );
}

const byPrecedence = (a: HostPolicy, b: HostPolicy): number => b.priority - a.priority || (a.name < b.name ? -1 : 1);

/** A property belongs, on the whole host, to the policy of the highest priority that sets it; then to the first name. */
export function wantedOf(policies: readonly HostPolicy[], open: readonly string[]): Wanted {
  const wanted: Wanted = { settings: [], overridden: [] };
  const owners = new Map<string, string>();
  for (const { name: policy, settings, schedules } of policies.toSorted(byPrecedence)) {
    const scheduled = schedules.flatMap((schedule) =>
      open.includes(`${policy}/${schedule.name}`) ? schedule.settings : [],
    );
    for (const declared of layered([...settings, ...scheduled])) {
      const { property } = declared.setting;
      const owner = owners.get(property) ?? policy;
      owners.set(property, owner);
      if (owner === policy) wanted.settings.push({ ...declared, policy });
      else if (!wanted.overridden.some((note) => note.policy === policy && note.property === property)) {
        wanted.overridden.push({ kind: 'overridden', policy, property, reason: `The policy ${owner} sets it.` });
      }
    }
  }
  return wanted;
}
