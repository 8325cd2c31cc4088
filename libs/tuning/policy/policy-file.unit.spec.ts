import { describe, expect, it } from 'vitest';
import { openSchedules, wantedOf } from './layers.ts';
import { heldPolicy, readPolicy } from './policy.fixture.ts';
import { isOpen } from './schedule.ts';

const withRules = (rules: string) => readPolicy(`version: 1\nname: p\nrules:\n${rules}`);
const withSettings = (block: string) =>
  withRules(`  - name: a\n    hosts: all\n    settings:\n${block.replace(/^/gm, '      ')}`);
const settingsOf = (block: string) => withSettings(block).rules[0]?.settings.map(({ setting }) => setting);

describe('a policy file', () => {
  it.each(['off', '"off"', 'Off', 'no', 'false', '0'])('reads %s as a switch that is off', (word) => {
    const [{ value } = { value: '' }] = settingsOf(`pstates:\n  turbo: ${word}`) ?? [];
    expect(String(value)).toMatch(/^(off|no|0)$/i);
  });

  it('reads off as the name of a driver mode, also where YAML 1.1 makes it false', () => {
    const text =
      '%YAML 1.1\n---\nversion: 1\nname: p\nrules: [{name: a, hosts: all, settings: {pstates: {intel_pstate_mode: off}}}]';
    expect(readPolicy(text).rules[0]?.settings[0]?.setting.value).toBe('off');
  });

  it("takes the commands' option names, special values and targets", () => {
    expect(
      settingsOf('pstates:\n  max-freq:\n    - base\n    - { value: 2GHz, packages: 1, core-siblings: 0 }'),
    ).toEqual([
      { property: 'pstates.max_freq', value: 'base' },
      { property: 'pstates.max_freq', value: '2GHz', target: { packages: 1, coreSiblings: 0 } },
    ]);
  });

  it('leaves the exception standing, whether all idle states are enabled or disabled', () => {
    const states = (block: string) => settingsOf(block)?.map(({ value, target }) => `${target?.cstates} ${value}`);
    expect(states('cstates:\n  enable: POLL, C1\n  disable: all')).toEqual(['all off', 'POLL,C1 on']);
    expect(states('cstates:\n  disable: [C6]\n  enable: all')).toEqual(['all on', 'C6 off']);
  });

  it.each(['yes', 'on', 'true'])('takes optional: %s', (word) => {
    expect(withSettings(`pstates:\n  epp: { value: power, optional: ${word} }`).rules[0]?.settings[0]?.optional).toBe(
      true,
    );
  });

  it.each([
    ['pstate:\n  turbo: off', /^p\.yaml:7: .*pstate is not a known field.* Did you mean pstates\?$/],
    ['pstates:\n  govenor: powersave', /^p\.yaml:8: .* Did you mean governor\?$/],
    ['pstates:\n  epp:\n    value: power\n    optinal: true', /^p\.yaml:10: .* Did you mean optional\?$/],
    ['pstates:\n  max_freq: fast', /^p\.yaml:8: .*max_freq must be a frequency such as 2\.4GHz.*\(got "fast"\)/],
    ['pstates:\n  max_freq:\n    - max\n    - { cpus: 1 }', /^p\.yaml:10: .*max_freq\[1\]\.value must be a frequency/],
    ['pstates:\n  turbo:', /^p\.yaml:8: .*turbo must be on or off/],
    ['pstates:\n  base_freq: 2GHz', /^p\.yaml:8: .*base_freq is not a known field/],
    ['pstates:\n  turbo: { value: off, cpus: 1 }', /^p\.yaml:8: .*cpus is not a known field/],
    ['pstates:\n  max_freq: { value: max, cpus: 3-1 }', /^p\.yaml:8: .*cpus must be a list such as/],
    ['cpu-hotplug:\n  online: { value: off, coreSiblings: 0 }', /^p\.yaml:8: .*must be 1 here/],
    ['aspm:\n  l1_aspm: off', /^p\.yaml:8: .*PCI address/],
  ])('names the line and the remedy for %j', (block, message) => {
    expect(() => withSettings(block)).toThrow(message);
  });

  it.each([
    [
      '  - { name: a, hosts: all, extends: b }\n  - { name: b, extends: a }',
      /p\.yaml:5: .*cycle: a extends b extends a/,
    ],
    ['  - { name: a, hosts: all, extends: a }', /p\.yaml:4: .*cycle: a extends a/],
    ['  - { name: a, hosts: all, extends: c }', /p\.yaml:4: .*names c, which is not a rule/],
    ['  - { name: a, hosts: all }\n  - { name: a, hosts: x }', /p\.yaml:5: .*repeats a/],
    ['  - { name: a }', /p\.yaml:4: .*has no hosts, and no rule extends it/],
    [
      '  - { name: a, hosts: all, schedules: [{ name: s, from: "25:00", until: "6:00", settings: {} }] }',
      /from must be a time/,
    ],
    [
      '  - { name: a, hosts: all, schedules: [{ name: s, from: 0 0 30 2 *, until: "6:00", settings: {} }] }',
      /from must be a time/,
    ],
    [
      '  - { name: a, hosts: all, schedules: [{ name: s, from: 0 6 * * *, until: "06:00", settings: {} }] }',
      /must differ/,
    ],
    ['  - { name: a, hosts: all }\ntimezone: Mars/Olympus', /p\.yaml:5: timezone must be a time zone/],
  ])('refuses the rules %j', (rules, message) => {
    expect(() => withRules(rules)).toThrow(message);
  });

  it('refuses a format that it does not know', () => {
    expect(() => readPolicy('version: 2\nname: p\nrules: [{name: a, hosts: all}]')).toThrow(
      /p\.yaml:1: version must be 1/,
    );
  });

  it('gives a rule what it extends, in order, under its own settings', () => {
    const { rules } = withRules(`
      - { name: a, settings: { pstates: { epp: power, turbo: off, max_freq: base } } }
      - { name: b, extends: a, settings: { pstates: { epp: performance } } }
      - { name: c, hosts: all, extends: [a, b], settings: { pstates: { turbo: on, max_freq: { value: min, cpus: 0 } } } }`);
    expect(rules.map(({ name }) => name)).toEqual(['c']);
    expect(rules[0]?.settings.map(({ setting }) => `${setting.property} ${setting.value}`).sort()).toEqual([
      'pstates.epp performance',
      'pstates.max_freq base',
      'pstates.max_freq min',
      'pstates.turbo on',
    ]);
  });
});

describe('two policies that set one property on a host', () => {
  const setting = (name: string, priority: number) =>
    heldPolicy(name, { pstates: { epp: name, ...(name === 'b' && { turbo: 'off' }) } }, { priority });

  it.each([
    [0, 1, 'b', 'a'],
    [1, 0, 'a', 'b'],
    [0, 0, 'a', 'b'],
  ])('at priorities %i and %i leave it to %s, and the rest stands', (ofA, ofB, winner, loser) => {
    const { settings, overridden } = wantedOf([setting('b', ofB), setting('a', ofA)], []);
    expect(Object.fromEntries(settings.map((each) => [each.setting.property, each.policy]))).toEqual({
      'pstates.epp': winner,
      'pstates.turbo': 'b',
    });
    expect(overridden).toMatchObject([{ policy: loser, property: 'pstates.epp' }]);
  });
});

describe('a schedule', () => {
  const weeknights = { from: '0 22 * * MON-FRI', until: '0 6 * * *', timezone: 'Europe/Berlin' };
  const acrossTheChange = { from: '30 2 * * *', until: '0 6 * * *', timezone: 'Europe/Berlin' };

  it.each([
    ['2026-01-09T20:59:59Z', false],
    ['2026-01-09T21:00:30Z', true],
    ['2026-01-10T04:59:59Z', true],
    ['2026-01-10T05:00:30Z', false],
    ['2026-01-10T22:00:00Z', false],
    ['2026-07-10T20:00:01Z', true],
  ])('of weeknights in Berlin, at %s, is open: %s', (time, open) => {
    expect(isOpen(weeknights, time)).toBe(open);
  });

  it.each([
    ['2026-03-29T00:59:00Z', false],
    ['2026-03-29T02:00:00Z', true],
    ['2026-10-25T00:15:00Z', false],
    ['2026-10-25T01:15:00Z', true],
  ])('from an hour that the clocks skip or repeat, at %s, is open: %s', (time, open) => {
    expect(isOpen(acrossTheChange, time)).toBe(open);
  });

  it("lies over its rule's settings, in the file's time zone", () => {
    const schedules = [{ name: 'night', from: '22:00', until: '6:00', settings: { pstates: { epp: 'power' } } }];
    const held = [heldPolicy('p', { pstates: { epp: 'performance' } }, { timezone: 'Asia/Tokyo' }, { schedules })];
    const at = (time: string) => wantedOf(held, openSchedules(held, time)).settings.map((each) => each.setting.value);
    expect([at('2026-01-01T12:00:30Z'), at('2026-01-01T14:00:30Z')]).toEqual([['performance'], ['power']]);
  });
});
