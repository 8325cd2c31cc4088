import {
  type Extent,
  formatCpuList,
  formatValue,
  type GroupName,
  type IdleState,
  type IdleUsage,
  MECHANISM_TITLES,
  type Mechanism,
  type NamedProperty,
  type Place,
  type PropertyAnswer,
  type PropertyValue,
  propertiesOf,
  propertyById,
  type SettingChange,
} from '#libs/contracts';

/** As pepc writes a list: two neighbours are not a range. */
export function showList(list: string): string {
  return list.replace(/(\d+)-(\d+)/g, (range, first, last) => (last - first === 1 ? `${first},${last}` : range));
}

const counted = (noun: string, list: string): string => `${noun}${/[,-]/.test(list) ? 's' : ''} ${showList(list)}`;

function describeDies(dies: NonNullable<Place['dies']>, extent: Extent): string {
  const packages = Object.entries(dies);
  if (JSON.stringify(dies) === JSON.stringify(extent.dies)) {
    return packages.flatMap(([, ids]) => ids).length === 1 ? 'all CPUs' : 'all dies in all packages';
  }
  return packages.map(([id, ids]) => `${counted('die', formatCpuList(ids))} in package ${id}`).join(', ');
}

function describePlace({ cpus, dies, name }: Place, extent: Extent, noun = 'device'): string | null {
  if (dies) return describeDies(dies, extent);
  if (cpus === undefined) return name === undefined ? null : `${noun} ${name}`;
  if (cpus === extent.cpus) return 'all CPUs';
  const [part] = Object.entries(extent.parts).find(([, members]) => members === cpus) ?? [];
  return counted('CPU', cpus) + (part ? ` (${part})` : '');
}

function showValue(property: NamedProperty, value: PropertyValue, isQuoted: boolean): string {
  if (property.id === 'pmqos.latency_limit' && value === 0) return '0 (no limit)';
  const text = formatValue(property.type, value);
  return isQuoted && typeof value === 'string' && !/^\d/.test(value) ? `'${text}'` : text;
}

function line(property: NamedProperty, reading: Place & { value: PropertyValue }, extent: Extent, verb = ''): string {
  const noun = property.scope === 'socket' ? 'meter' : property.scope;
  const where = property.scope === 'global' ? null : describePlace(reading, extent, noun);
  const label = property.scope === 'idle state' ? (reading.name ?? property.label) : property.label;
  const value = showValue(property, reading.value, where !== null || verb !== '');
  return `${label}: ${verb}${value}${where === null ? '' : ` for ${where}`}`;
}

function idleLines({ name, enabled, latency, residency, desc, cpus }: IdleState, extent: Extent): string[] {
  const inMicroseconds = (seconds: number | null): string =>
    seconds === null ? '-' : `${Math.round(seconds * 1e6)} us`;
  return [
    `${name}: '${enabled ? 'on' : 'off'}' for ${describePlace({ cpus }, extent)}`,
    ` - description: ${desc ?? '-'}`,
    ` - expected latency: ${inMicroseconds(latency)}`,
    ` - target residency: ${inMicroseconds(residency)}`,
  ];
}

function usageLine({ name, cpus, usage, seconds, above, below }: IdleUsage, extent: Extent): string {
  const counts = `entered ${usage ?? '-'} times, ${seconds?.toFixed(2) ?? '-'}s in all (too deep ${above ?? '-'} times, too shallow ${below ?? '-'})`;
  return `${name} usage: ${counts} for ${describePlace({ cpus }, extent)}`;
}

/** With `bySource`, under a heading for each mechanism. */
export function infoLines(group: GroupName, answer: PropertyAnswer, bySource: boolean): string[] {
  const { extent, cstate_table: table = [], cstate_usage: usage = [] } = answer;
  const idle = [
    ...table.flatMap((state) => idleLines(state, extent)),
    ...usage.map((counts) => usageLine(counts, extent)),
  ];
  const parts: [Mechanism | undefined, string[]][] = [['sysfs', idle]];
  for (const [name, readings = []] of Object.entries(answer[group] ?? {})) {
    const property = propertyById(`${group}.${name}`);
    parts.push([answer.mechanisms[group]?.[name], readings.map((reading) => line(property, reading, extent))]);
  }
  const lacking = propertiesOf(group).filter(({ id }) => answer.gaps.some(({ feature }) => feature === id));
  if (!bySource)
    return [...parts.flatMap(([, lines]) => lines), ...lacking.map(({ label }) => `${label}: not supported`)];
  const sections = Object.entries(MECHANISM_TITLES).flatMap(([mechanism, title]) => {
    const lines = parts.flatMap(([via, own]) => (via === mechanism ? own : []));
    return lines.length === 0
      ? []
      : [`Source: ${title}`, ...lines.map((text) => (text.startsWith(' ') ? `   ${text}` : ` - ${text}`))];
  });
  return sections.length > 0 ? sections : [`This host has no ${group} properties that can be read.`];
}

export function changeLines(changes: readonly SettingChange[], extent: Extent, dryRun: boolean): string[] {
  return changes.map((change) => {
    const property = propertyById(change.property);
    if (!dryRun) return line(property, change, extent, 'set to ');
    if (!change.differs) return line(property, change, extent, 'is already ');
    const now = change.previous.map(({ value }) => showValue(property, value, true)).join(' or ');
    return `${line(property, change, extent, 'would be set to ')} (${now ? `now ${now}` : 'checked once the rest is set'})`;
  });
}
