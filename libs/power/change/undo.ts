import {
  CorefleetError,
  formatCpuList,
  type NamedProperty,
  type PowerTarget,
  propertyById,
  type Reading,
  type SavedSetting,
  type Scalar,
  valueAsInput,
} from '#libs/contracts';
import { type Found, readUnits } from '../read.ts';
import { SCOPES, toReadings, type Unit } from '../scopes.ts';
import { sourceOf } from '../sources/sources.ts';
import type { Survey } from '../survey.ts';
import { withoutCpus } from '../topology/select.ts';
import { keyOf, type Request, type Step } from './plan.ts';

type Subject = Omit<Request, 'value'>;

function toSettings(property: NamedProperty, readings: readonly Reading[], { mechanism }: Found): SavedSetting[] {
  return readings.flatMap(({ value, ...place }) =>
    SCOPES[property.scope].targets(place).map((target) => ({
      property: property.id,
      value: valueAsInput(property, value as Scalar),
      target,
      mechanisms: [mechanism],
    })),
  );
}

async function readTarget(
  survey: Survey,
  { property, mechanisms }: Subject,
  target: PowerTarget,
): Promise<Found | null> {
  const units = await SCOPES[property.scope].units(survey, target, 'write').catch((error) => {
    if (error instanceof CorefleetError) return null;
    throw error;
  });
  return units && readUnits(survey, property, units, mechanisms);
}

/** With the CPUs that share the value, since it can be set only for all of them. */
async function readWhole(survey: Survey, subject: Subject): Promise<Found | null> {
  // A target may name a CPU that an earlier stage is yet to bring online.
  const found =
    (await readTarget(survey, subject, subject.target)) ??
    (await readTarget(survey, subject, withoutCpus(subject.target)));
  const sharedBy = found && sourceOf(subject.property, found.mechanism).sharedBy;
  if (!found || !sharedBy) return found;
  const having = found.values.filter(({ value }) => value !== null);
  const cpus = new Set<number>();
  for (const { unit } of having) {
    if (!cpus.has(unit.cpu)) for (const cpu of await sharedBy(survey, unit)) cpus.add(cpu);
  }
  for (const cpu of (await survey.processors()).offline) cpus.delete(cpu);
  return cpus.size > having.length ? readTarget(survey, subject, { cpus: formatCpuList(cpus) }) : found;
}

/** A request's own property, and those that the kernel changes with it. */
function subjectsOf(request: Request): Subject[] {
  const { affects = [], group, scope } = request.property;
  const target = scope === 'global' ? {} : request.target;
  return [request, ...affects.map((name) => ({ property: propertyById(`${group}.${name}`), target }))];
}

/** What one change has found, as settings. Each unit's value is noted once, before anything alters it. */
export class UndoNotes {
  readonly settings: SavedSetting[] = [];
  /** By `keyOf`, each write that was begun. */
  readonly touched = new Set<string>();
  private readonly noted = new Set<string>();
  private keptCount = 0;

  constructor(
    private readonly survey: Survey,
    private readonly store?: (settings: SavedSetting[]) => Promise<void>,
  ) {}

  /** What the host does not have yet is passed over. Note it again once an earlier stage has brought it. */
  async note(requests: readonly Request[]): Promise<void> {
    const seen = new Set<string>();
    for (const subject of requests.flatMap(subjectsOf)) {
      const key = JSON.stringify([subject.property.id, subject.target]);
      if (seen.has(key)) continue;
      seen.add(key);
      this.add(subject.property, await readWhole(this.survey, subject));
    }
  }

  /** For a write that is about to alter more units than its own. */
  async keepOthers({ property, mechanism }: Step, units: readonly Unit[]): Promise<void> {
    this.add(property, await readUnits(this.survey, property, units, [mechanism]));
    await this.keep();
  }

  /** Call before a write. When it resolves, all that is noted outlasts this process. */
  async keep(): Promise<void> {
    if (this.settings.length > this.keptCount) await this.store?.([...this.settings]);
    this.keptCount = this.settings.length;
  }

  private add(property: NamedProperty, found: Found | null): void {
    if (!found) return;
    const requested = sourceOf(property, found.mechanism).requested?.(this.survey);
    const fresh = found.values.filter(({ unit, value }) => value !== null && !this.noted.has(keyOf(property.id, unit)));
    for (const { unit } of fresh) this.noted.add(keyOf(property.id, unit));
    const readings = toReadings(fresh.map(({ unit, value }) => ({ unit, value: requested ?? value })));
    this.settings.push(...toSettings(property, readings, found));
  }
}
