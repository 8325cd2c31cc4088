import {
  CorefleetError,
  formatCpuList,
  formatValue,
  InputError,
  type Mechanism,
  type NamedProperty,
  type PowerTarget,
  parseValue,
  propertiesOf,
  propertyById,
  RefusedError,
  type Scalar,
  type Setting,
} from '#libs/contracts';
import { readUnits, whatItNeeds } from '../read.ts';
import { SCOPES, type Unit } from '../scopes.ts';
import type { Source } from '../sources/source.ts';
import { mechanismsOf, requireMechanism, sourceOf } from '../sources/sources.ts';
import type { Survey } from '../survey.ts';

export interface Request {
  readonly property: NamedProperty;
  readonly value: Scalar;
  readonly target: PowerTarget;
  readonly mechanisms?: readonly Mechanism[];
}

/** One value on one unit. */
export interface Step {
  readonly property: NamedProperty;
  readonly mechanism: Mechanism;
  readonly source: Source;
  readonly unit: Unit;
  readonly previous: Scalar;
  readonly value: Scalar;
}

/** By `keyOf`, so that a later setting replaces an earlier one where they overlap. */
export type Steps = Map<string, Step>;

export const keyOf = (propertyId: string, unit: Unit): string => `${propertyId} of ${unit.title}`;

export const differs = ({ previous, value }: Step): boolean => previous !== value;

export function describeStep({ property, value, unit }: Pick<Step, 'property' | 'value' | 'unit'>): string {
  return `"${property.label}" = ${formatValue(property.type, value)} for ${unit.title}`;
}

export function toRequest({ property: id, value, target = {}, mechanisms }: Setting): Request {
  const property = propertyById(id);
  requireMechanism(property, mechanisms);
  return { property, value: parseValue(property, value, property.label), target, mechanisms };
}

/** The steps as asked for, with nothing checked but that the host has the property. */
export async function locate(survey: Survey, { property, value, target, mechanisms }: Request): Promise<Step[]> {
  // Some requests cannot be made from here at all, whatever the host has.
  for (const mechanism of mechanismsOf(property, mechanisms)) sourceOf(property, mechanism).requested?.(survey);
  const units = await SCOPES[property.scope].units(survey, target, 'write');
  if (units.length === 0 && property.scope === 'present CPU') return [];
  const found = await readUnits(survey, property, units, mechanisms);
  const lacking = found?.values.find((reading) => reading.value === null)?.unit.title;
  if (!found || lacking) {
    const message = `${property.label} is not supported on ${lacking ?? 'this host'}.`;
    throw new RefusedError('unsupported', `${message} ${whatItNeeds(property, mechanisms)}`);
  }
  const { mechanism } = found;
  const source = sourceOf(property, mechanism);
  return found.values.map(({ unit, value: read }) => {
    const previous = source.requested?.(survey) ?? (read as Scalar);
    return { property, mechanism, source, unit, previous, value };
  });
}

async function checkValue(survey: Survey, step: Step, earlier: Steps): Promise<Step> {
  const { source, unit } = step;
  const planned = (id: string): Scalar | undefined =>
    (earlier.get(keyOf(id, unit)) ?? earlier.get(keyOf(id, { ...unit, title: 'this host' })))?.value;
  try {
    return { ...step, value: (await source.check?.(survey, unit, step.value, planned)) ?? step.value };
  } catch (error) {
    if (!(error instanceof CorefleetError)) throw error;
    throw new CorefleetError(error.kind, error.code, `Cannot set ${describeStep(step)}: ${error.message}`);
  }
}

async function checkWhole(survey: Survey, steps: readonly Step[]): Promise<void> {
  const { offline } = await survey.processors();
  const covered = new Set([...steps.map(({ unit }) => unit.cpu), ...offline]);
  for (const { source, unit, property } of steps) {
    const together = (await source.sharedBy?.(survey, unit)) ?? [];
    if (together.every((cpu) => covered.has(cpu))) continue;
    const cause = `${property.label} is one setting for CPUs ${formatCpuList(together)}`;
    throw new InputError(`${cause}, so it cannot be set for only some of them. Select them all.`);
  }
}

/** Adds a request's steps, checked, to those that come before it. */
export async function plan(survey: Survey, request: Request, steps: Steps): Promise<void> {
  const located = await locate(survey, request);
  await checkWhole(survey, located);
  const checked: Step[] = [];
  for (const step of located) checked.push(await checkValue(survey, step, steps));
  for (const step of checked) steps.set(keyOf(step.property.id, step.unit), step);
}

/** The other end of a minimum and maximum. */
export function partnerOf({ group, name, atMost }: NamedProperty): NamedProperty | undefined {
  return propertiesOf(group).find((other) => other.name === atMost || other.atMost === name);
}

/** No minimum may end above its maximum, whether one of them is being set or both. */
export async function checkPairs(survey: Survey, steps: Steps, isUnknown: (id: string) => boolean): Promise<void> {
  for (const step of steps.values()) {
    const { property, unit, mechanism } = step;
    const partner = partnerOf(property);
    if (!partner || isUnknown(partner.id)) continue;
    const other = steps.get(keyOf(partner.id, unit))?.value ?? (await sourceOf(partner, mechanism).read(survey, unit));
    if (typeof other !== 'number') continue;
    const isLow = property.atMost !== undefined;
    if (isLow ? Number(step.value) <= other : Number(step.value) >= other) continue;
    const cause = `that is ${isLow ? 'above' : 'below'} "${partner.label}", ${formatValue(partner.type, other)}`;
    throw new InputError(`Cannot set ${describeStep(step)}: ${cause}. Set both, with the minimum no higher.`);
  }
}
