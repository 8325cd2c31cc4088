import type { DeclaredSetting, Policy, Setting } from '#libs/contracts';
import { words } from '../../ui/format.ts';

export interface SettingRow {
  readonly key: string;
  /** Set only on the first row of a rule, and of a schedule. */
  readonly rule: { readonly name: string; readonly hosts: string } | null;
  readonly when: string | null;
  readonly property: string;
  readonly value: string;
  readonly scope: string;
}

const TARGET_NAMES: Readonly<Record<string, string>> = {
  cpus: 'CPUs',
  gpus: 'GPUs',
  cstates: 'C-states',
  coreSiblings: 'Core siblings',
  moduleSiblings: 'Module siblings',
};

/** A pattern that matches once every day reads better as that time. */
export function describeTime(cron: string): string {
  const [, minute, hour] = /^(\d\d?) (\d\d?) \* \* \*$/.exec(cron) ?? [];
  return minute && hour ? `${hour.padStart(2, '0')}:${minute.padStart(2, '0')}` : cron;
}

function describeValue({ value }: Setting): string {
  if (typeof value === 'boolean') return value ? 'on' : 'off';
  return String(value);
}

function describeScope({ setting: { target = {}, mechanisms }, optional }: DeclaredSetting): string {
  const places = Object.entries(target).map(([kind, which]) => `${TARGET_NAMES[kind] ?? words(kind)} ${which}`);
  const parts = [
    places.join(', ') || 'Whole host',
    mechanisms && `by ${mechanisms.join(' or ')}`,
    optional && 'optional',
  ];
  return parts.filter(Boolean).join(', ');
}

/** In the order in which they count: where two overlap, the later one wins. */
export function settingRows({ rules }: Policy): SettingRow[] {
  return rules.flatMap(({ name, hosts, settings, schedules }) => {
    const periods = [
      { when: 'Always', settings },
      ...schedules.map((each) => ({
        when: `${each.name}: from ${describeTime(each.from)} until ${describeTime(each.until)}, ${each.timezone}`,
        settings: each.settings,
      })),
    ];
    return periods
      .flatMap(({ when, settings: own }) => own.map((declared, at) => ({ declared, when: at === 0 ? when : null })))
      .map(({ declared, when }, index) => ({
        key: `${name}/${index}`,
        rule: index === 0 ? { name, hosts: hosts.join(', ') } : null,
        when,
        property: declared.setting.property,
        value: describeValue(declared.setting),
        scope: describeScope(declared),
      }));
  });
}
