import * as z from 'zod';
import {
  CPU_TARGET_FIELDS,
  type DeclaredSetting,
  describeInput,
  fields,
  GROUP_NAMES,
  type GroupName,
  Mechanism,
  type NamedProperty,
  PART_SCOPES,
  PART_TARGET_FIELDS,
  type PartScope,
  PciAddress,
  PowerTarget,
  propertiesOf,
  propertyById,
  Setting,
} from '#libs/contracts';

type Path = readonly PropertyKey[];
type Complain = (path: Path, message: string, input?: unknown) => void;

const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** One word, words with commas, or a list. */
export function listOf<Schema extends z.ZodType>(list: Schema): z.ZodType<z.output<Schema>> {
  const split = (given: unknown): unknown =>
    typeof given === 'string' || typeof given === 'number'
      ? String(given)
          .split(',')
          .map((word) => word.trim())
      : Array.isArray(given)
        ? given.map((item) => (typeof item === 'number' ? String(item) : item))
        : given;
  return z.preprocess(split, list);
}

/** YAML 1.2 reads `on` and `yes` as text. */
const Flag = z.union([z.boolean(), z.stringbool()], { error: 'must be true or false' });
const IdleStates = listOf(PowerTarget.shape.cstates.unwrap());

/** What a command's options and its JSON call the same thing. Errors list only the second. */
function withDashedNames<Value extends z.ZodType>(shape: Record<string, Value>): z.ZodObject<Record<string, Value>> {
  const dashed = (name: string): string => name.replace(/_|(?=[A-Z])/g, '-').toLowerCase();
  const aliases = Object.fromEntries(Object.entries(shape).map(([name, schema]) => [dashed(name), schema]));
  const unknown = `is not a known field; use ${Object.keys(shape).join(', ')}`;
  return z.strictObject(
    { ...shape, ...aliases },
    { error: (issue) => (issue.code === 'unrecognized_keys' ? unknown : undefined) },
  );
}

/** An offline CPU has no core or package, so only these still mean the same CPUs once the setting is in force. */
const HOTPLUG_TARGET = {
  cpus: CPU_TARGET_FIELDS.cpus,
  coreSiblings: z
    .literal([1, '1'], { error: 'must be 1 here, since threads are counted among those that are online' })
    .optional(),
};

function targetFields({ scope }: NamedProperty): Record<string, z.ZodType> {
  if (scope === 'global' || scope === 'host') return {};
  if (scope === 'device') return { device: z.string({ error: 'is required: a PCI address' }).pipe(PciAddress) };
  if (scope === 'present CPU') return HOTPLUG_TARGET;
  if (scope in PART_SCOPES) {
    const field = PART_SCOPES[scope as PartScope];
    return { [field]: listOf(PART_TARGET_FIELDS[field].unwrap()).optional() };
  }
  return { ...CPU_TARGET_FIELDS, ...(scope === 'idle state' && { cstates: IdleStates.optional() }) };
}

/** How one key of a group is written. `disable` and `enable` take idle states as their value, as the options do. */
interface Form {
  readonly property: NamedProperty;
  readonly switches?: 'on' | 'off';
}

type EntrySchema = z.ZodType<Record<string, unknown>>;

function entrySchema({ property, switches }: Form): EntrySchema {
  const { cstates: _, ...ofCpus } = targetFields(property);
  const value = z.union([z.string(), z.number(), z.boolean()], { error: `must be ${describeInput(property)}` });
  const mechanism = z.enum(property.mechanisms, { error: `must be ${property.mechanisms.join(' or ')}` });
  return withDashedNames({
    value: switches ? IdleStates : value,
    optional: Flag.optional(),
    ...(switches ? ofCpus : targetFields(property)),
    mechanisms: listOf(z.array(mechanism.pipe(Mechanism)).min(1)).optional(),
  });
}

function toSetting({ property, switches }: Form, entry: Record<string, unknown>): unknown {
  const { value, optional: _, mechanisms, ...place } = entry;
  const named = Object.entries({ ...place, ...(switches && { cstates: value }) });
  const target = named.map(([name, list]) => [name.replace(/-s/, 'S'), list]);
  return {
    property: property.id,
    value: switches ?? (typeof value === 'boolean' ? (value ? 'on' : 'off') : value),
    ...(target.length > 0 && { target: Object.fromEntries(target) }),
    ...(mechanisms !== undefined && { mechanisms }),
  };
}

function lowered(given: unknown): unknown {
  return Array.isArray(given) ? given.map(lowered) : typeof given === 'string' ? given.toLowerCase() : given;
}

/** Mechanisms, PCI addresses and the word `all` may be in any case. A host matches its own names in any case. */
function withPlainWords(entry: Record<string, unknown>): Record<string, unknown> {
  const plain = (key: string, given: unknown): unknown =>
    key === 'mechanisms' || key === 'device' || lowered(given) === 'all' ? lowered(given) : given;
  return Object.fromEntries(Object.entries(entry).map(([key, given]) => [key, plain(key, given)]));
}

/** A bare value, or a value with its target. A union of the two would not say what is wrong with either. */
function readEntry(form: Form, schema: EntrySchema, given: unknown, complain: Complain): DeclaredSetting[] {
  const entry = schema.safeParse(withPlainWords(isMapping(given) ? given : { value: given }), { reportInput: true });
  const setting = entry.success ? Setting.safeParse(toSetting(form, entry.data), { reportInput: true }) : entry;
  if (entry.success && setting.success) return [{ setting: setting.data, optional: entry.data.optional === true }];
  for (const issue of setting.error?.issues ?? []) {
    const path = isMapping(given) ? issue.path : [];
    if (issue.code !== 'unrecognized_keys') complain(path, issue.message, issue.input);
    else for (const key of issue.keys) complain([key], issue.message);
  }
  return [];
}

function entriesSchema(form: Form): z.ZodOptional<z.ZodType<DeclaredSetting[]>> {
  let built: EntrySchema | undefined;
  const read = (given: unknown, context: z.core.$RefinementCtx): DeclaredSetting[] => {
    built ??= entrySchema(form);
    const schema = built;
    const isSeveral = Array.isArray(given) && (!form.switches || given.some(isMapping));
    return (isSeveral ? given : [given]).flatMap((entry: unknown, index) =>
      readEntry(form, schema, entry, (path, message, input) => {
        context.issues.push({ code: 'custom', path: isSeveral ? [index, ...path] : [...path], message, input });
      }),
    );
  };
  return z.unknown().transform(read).optional();
}

/** All states first, so that `disable: all` with `enable: C1` and the reverse both leave the exception standing. */
function widestFirst(settings: DeclaredSetting[]): DeclaredSetting[] {
  const isNarrow = ({ setting }: DeclaredSetting): number =>
    Number(setting.target?.cstates?.every((name) => lowered(name) !== 'all') === true);
  return settings.toSorted((a, b) => isNarrow(a) - isNarrow(b));
}

function groupSchema(group: GroupName): z.ZodOptional<z.ZodType<DeclaredSetting[]>> {
  const forms = propertiesOf(group).flatMap((property): [string, Form][] =>
    property.writable ? [[property.name, { property }]] : [],
  );
  if (group === 'cstates') {
    const property = propertyById('cstates.enabled');
    forms.push(['disable', { property, switches: 'off' }], ['enable', { property, switches: 'on' }]);
  }
  return withDashedNames(Object.fromEntries(forms.map(([key, form]) => [key, entriesSchema(form)])))
    .transform(({ disable = [], enable = [], ...rest }) => [
      ...widestFirst([...disable, ...enable]),
      ...Object.values(rest).flatMap((settings) => settings ?? []),
    ])
    .optional();
}

/** The `settings` of a rule or a schedule: by command, then by property. */
export function settingsBlock(): z.ZodType<DeclaredSetting[]> {
  const groups = GROUP_NAMES.filter((group) => propertiesOf(group).some(({ writable }) => writable));
  return fields(Object.fromEntries(groups.map((group) => [group, groupSchema(group)]))).transform((block) =>
    Object.values(block).flatMap((settings) => settings ?? []),
  );
}
