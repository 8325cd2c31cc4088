import * as z from 'zod';
import {
  DriftCheckSeconds,
  DriftMode,
  type FieldPath,
  fields,
  HostSelector,
  integerBetween,
  messageOf,
  type Policy,
  PolicyName,
  PolicyPriority,
} from '#libs/contracts';
import { termMatchers } from '../host/selector.ts';
import { combine, type Declared } from './layers.ts';
import { isCronPattern, isTimeZone, toCronPattern } from './schedule.ts';
import { listOf, settingsBlock } from './settings-block.ts';

const MAX_RULES = 64;
const MAX_SCHEDULES = 16;
/** Inheritance multiplies a file, and the result must fit in one message beside it. */
const MAX_RESOLVED_LENGTH = 200_000;

const CronTime = z
  .string()
  .max(128)
  .refine((text) => isCronPattern(toCronPattern(text)), {
    error: 'must be a time such as 22:00, or a cron pattern of five fields such as "0 22 * * MON-FRI"',
  })
  .transform(toCronPattern);

const TimeZone = z.string().max(64).refine(isTimeZone, { error: 'must be a time zone such as Europe/Berlin or UTC' });

const Hosts = HostSelector.check(({ value, issues }) => {
  try {
    termMatchers(value);
  } catch (error) {
    issues.push({
      code: 'custom',
      input: undefined,
      message: `is too much: ${messageOf(error).replace(/^hosts: |\.$/g, '')}`,
    });
  }
}).transform((terms) => terms.map((term) => (term.toLowerCase() === 'all' ? 'all' : term)));

/** It asks for text first, so that a rule named 01 is not looked for as 1. */
const Parents = z
  .union([z.string(), z.array(z.string())], { error: 'must name rules of this file' })
  .transform((names): unknown => names)
  .pipe(listOf(z.array(PolicyName).max(MAX_RULES)));

interface WrittenRule extends Declared {
  readonly name: string;
  readonly hosts?: string[];
  readonly extends: string[];
}

type Complain = (path: FieldPath, message: string) => void;

/** Each rule with all that it inherits: its parents in the order named, then its own. */
function inherit(rules: readonly WrittenRule[], complain: Complain): Declared[] {
  const resolved = new Map<WrittenRule, Declared>();
  const resolve = (rule: WrittenRule, heirs: readonly string[]): Declared => {
    const known = resolved.get(rule);
    if (known) return known;
    const line = [...heirs, rule.name];
    const parents = rule.extends.flatMap((name) => {
      const parent = rules.find((other) => other.name === name);
      if (parent && !line.includes(name)) return resolve(parent, line);
      const message = parent
        ? `makes a cycle: ${[...line.slice(line.indexOf(name)), name].join(' extends ')}. Take one of them out`
        : `names ${name}, which is not a rule of this file; use ${rules.map((other) => other.name).join(', ')}`;
      complain(['rules', rules.indexOf(rule), 'extends'], message);
      return [];
    });
    const declared = combine([...parents, rule]);
    resolved.set(rule, declared);
    return declared;
  };
  return rules.map((rule) => resolve(rule, []));
}

function checkNames(named: readonly { name: string }[], path: FieldPath, complain: Complain): void {
  named.forEach(({ name }, index) => {
    const isFirst = named.findIndex((other) => other.name === name) === index;
    if (!isFirst) complain([...path, index, 'name'], `repeats ${name}. Give each a name of its own`);
  });
}

function checkRules(rules: readonly WrittenRule[], complain: Complain): void {
  checkNames(rules, ['rules'], complain);
  rules.forEach(({ name, hosts, schedules }, index) => {
    if (!hosts && !rules.some((other) => other.extends.includes(name))) {
      complain(['rules', index], 'has no hosts, and no rule extends it. Give it hosts, or take it out');
    }
    checkNames(schedules, ['rules', index, 'schedules'], complain);
    schedules.forEach(({ from, until }, at) => {
      if (from === until) complain(['rules', index, 'schedules', at, 'until'], 'must differ from "from"');
    });
  });
}

/** Reads a policy file into a `Policy`. It is built on demand, since it has a schema for every property. */
export function policyFileSchema(): z.ZodType<Policy> {
  const settings = settingsBlock();
  const schedule = fields({
    name: PolicyName,
    from: CronTime,
    until: CronTime,
    timezone: TimeZone.optional(),
    settings,
  });
  const rule = fields({
    name: PolicyName,
    hosts: Hosts.optional(),
    extends: Parents.default([]),
    settings: settings.default([]),
    schedules: z
      .array(schedule)
      .max(MAX_SCHEDULES, { error: `must be at most ${MAX_SCHEDULES}` })
      .default([]),
  });
  const ruleCount = { error: `must be a list of 1 to ${MAX_RULES} rules` };
  return fields({
    version: z.literal(1, { error: 'must be 1, which is the format that this corefleet reads' }),
    name: PolicyName,
    description: z.string().max(1000).nullable().default(null),
    priority: PolicyPriority.default(0),
    drift: DriftMode.default('report'),
    checkSeconds: DriftCheckSeconds.default(60),
    timezone: TimeZone.default('UTC'),
    rollout: fields({
      canaries: integerBetween(1, 100_000).default(1),
      waveSize: integerBetween(1, 100_000).nullable().default(null),
      waveSeconds: integerBetween(0, 86_400).default(0),
    }).prefault({}),
    rules: z.array(rule, ruleCount).min(1, ruleCount).max(MAX_RULES, ruleCount),
  }).transform(({ version: _, timezone, rules: given, ...rest }, context): Policy => {
    const complain: Complain = (path, message) => {
      context.issues.push({ code: 'custom', path: [...path], message, input: undefined });
    };
    const written = given.map((each) => ({
      ...each,
      schedules: each.schedules.map((own) => ({ ...own, timezone: own.timezone ?? timezone })),
    }));
    checkRules(written, complain);
    const inherited = inherit(written, complain);
    const rules = written.flatMap(({ name, hosts }, index) => {
      const declared = inherited[index];
      return hosts && declared ? { name, hosts, ...declared } : [];
    });
    if (JSON.stringify(rules).length > MAX_RESOLVED_LENGTH) {
      complain(['rules'], 'come to too many settings with what they inherit. Split the policy');
    }
    return { ...rest, rules };
  });
}
