import assert from 'node:assert/strict';
import { type GroupName, InputError, type Mechanism, type NamedProperty } from '#libs/contracts';
import { CSTATE_SOURCES } from './cstates.ts';
import { POWER_SOURCES, THERMAL_SOURCES } from './draw.ts';
import { ASPM_SOURCES, HOTPLUG_SOURCES, PMQOS_SOURCES } from './platform.ts';
import { PSTATE_SOURCES } from './pstates.ts';
import type { Source, SourcesOf } from './source.ts';
import { UNCORE_SOURCES } from './uncore.ts';

const SOURCES: { [Group in GroupName]: SourcesOf<Group> } = {
  pstates: PSTATE_SOURCES,
  cstates: CSTATE_SOURCES,
  uncore: UNCORE_SOURCES,
  'cpu-hotplug': HOTPLUG_SOURCES,
  pmqos: PMQOS_SOURCES,
  aspm: ASPM_SOURCES,
  power: POWER_SOURCES,
  thermal: THERMAL_SOURCES,
};

export function sourceOf({ group, name, id }: NamedProperty, mechanism: Mechanism): Source {
  const ofGroup: Readonly<Record<string, Partial<Record<Mechanism, Source>>>> = SOURCES[group];
  const source = ofGroup[name]?.[mechanism];
  assert(source, `${id} has no source for ${mechanism}`);
  return source;
}

/** Those that the property has, in the order that was asked for. */
export function mechanismsOf({ mechanisms }: NamedProperty, allowed = mechanisms): Mechanism[] {
  return allowed.filter((mechanism) => mechanisms.includes(mechanism));
}

export function requireMechanism(property: NamedProperty, allowed?: readonly Mechanism[]): void {
  if (mechanismsOf(property, allowed).length > 0) return;
  throw new InputError(
    `${property.label} has no mechanism ${allowed?.join(' or ')}. Use ${property.mechanisms.join(' or ')}.`,
  );
}
