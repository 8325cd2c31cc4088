import { type Command, Option } from 'commander';
import {
  describeInput,
  type GroupName,
  MECHANISM_TITLES,
  type Mechanism,
  Mechanisms,
  type NamedProperty,
  PART_SCOPES,
  PART_TARGET_FIELDS,
  parseInput,
  propertiesOf,
} from '#libs/contracts';
import { addCpuFlags, addPepcFlags, splitList } from './pepc-command.ts';

export const flagOf = ({ name }: NamedProperty): string => `--${name.replaceAll('_', '-')}`;

/** An option as it was given. Without a value it asks what the value is. */
export interface Given {
  readonly property: NamedProperty;
  readonly flag: string;
  readonly value: string | null;
}

/** Adds an option that is recorded each time it is given, in order. */
export function addRecorded(
  command: Command,
  given: Given[],
  property: NamedProperty,
  flags: string,
  help: string,
): void {
  const option = new Option(flags, help);
  command.addOption(option).on(`option:${option.name()}`, (value?: string | null) => {
    given.push({ property, flag: `--${option.name()}`, value: value ?? null });
  });
}

/** Idle states are named with options of their own. */
const optionsOf = (group: GroupName): NamedProperty[] =>
  propertiesOf(group).filter(({ scope }) => scope !== 'idle state');

export function addQueryFlags(command: Command, group: GroupName, given: Given[]): void {
  for (const property of optionsOf(group)) addRecorded(command, given, property, flagOf(property), property.help);
}

export function addSettingFlags(command: Command, group: GroupName, given: Given[]): void {
  for (const property of optionsOf(group).filter(({ writable }) => writable)) {
    const flags = `${flagOf(property)} [${property.type === 'switch' ? 'on|off' : 'value'}]`;
    addRecorded(command, given, property, flags, `${property.help} (${describeInput(property)})`);
  }
}

export function mechanismsOfGroup(group: GroupName): Mechanism[] {
  const used = propertiesOf(group).flatMap(({ mechanisms }) => mechanisms);
  return (Object.keys(MECHANISM_TITLES) as Mechanism[]).filter((mechanism) => used.includes(mechanism));
}

/** What `info` and `config` share: which hosts, which part of them, and by which mechanisms. */
export function addGroupFlags(command: Command, group: GroupName): void {
  const scopes = propertiesOf(group).map(({ scope }) => scope);
  const parts = Object.entries(PART_SCOPES).filter(([scope]) => scopes.some((own) => own === scope));
  for (const field of new Set(parts.map(([, name]) => name))) {
    command.option(`--${field} <names>`, PART_TARGET_FIELDS[field].description);
  }
  if (scopes.includes('RAPL zone')) command.option('--packages <list>', 'only the zones and meters of these packages');
  if (parts.length === 0 && scopes.some((scope) => scope !== 'host' && scope !== 'device')) addCpuFlags(command);
  if (scopes.includes('device')) command.option('--device <address>', 'a PCI device, such as 0000:00:02.0');
  command
    .option('-m, --mechanisms <list>', `try only these, in this order: ${mechanismsOfGroup(group).join(', ')}`)
    .option('--list-mechanisms', 'say what the mechanisms are');
  addPepcFlags(command);
}

export function mechanismsIn({ mechanisms }: { mechanisms?: string }): Mechanism[] | undefined {
  return parseInput(
    Mechanisms,
    mechanisms === undefined ? undefined : splitList(mechanisms.toLowerCase()),
    () => '--mechanisms',
  );
}
