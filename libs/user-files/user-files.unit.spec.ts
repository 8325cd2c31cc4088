import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import * as z from 'zod';
import { fields, InputError, integerBetween } from '#libs/contracts';
import { readConfigFile, readTextFile } from './index.ts';
import { parseJson } from './json-source.ts';
import { parseYaml } from './yaml-source.ts';

const directory = mkdtempSync(join(tmpdir(), 'user-files-'));
afterAll(() => rmSync(directory, { recursive: true }));

function file(content: string | Buffer) {
  const path = join(mkdtempSync(join(directory, 'case-')), 'a.yaml');
  writeFileSync(path, content);
  return path;
}

describe('a text file', () => {
  const text = 'room: Zürich\nrack: 1\n';

  it.for([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${text}`)],
    ['UTF-16 LE', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16 BE', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
    ['UTF-16 with no mark', Buffer.from(text, 'utf16le')],
    ['CRLF', Buffer.from(text.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(text.replaceAll('\n', '\r'))],
  ] as const)('reads the same when saved as %s', async ([, bytes]) => {
    expect(await readTextFile(file(bytes))).toBe(text);
  });

  it('is refused at the line that is in a legacy code page', async () => {
    await expect(readTextFile(file(Buffer.from(`# a\n${text}`, 'latin1')))).rejects.toThrow(/a.yaml:2: .*as UTF-8/);
  });

  it('is an input error when it is missing, a directory, binary or huge', async () => {
    const huge = file('');
    truncateSync(huge, 129 * 2 ** 20);
    await expect(readTextFile(join(directory, 'none'))).rejects.toThrow(InputError);
    await expect(readTextFile(directory)).rejects.toThrow(/is a directory/);
    await expect(readTextFile(file('ab\0cd'))).rejects.toThrow(/not UTF-8/);
    await expect(readTextFile(huge)).rejects.toThrow(/larger than 128 MiB/);
  });
});

describe('a config file', () => {
  const Config = fields({
    bios: z.string().optional(),
    count: integerBetween(1, 9).optional(),
    mode: z.enum(['1.0', '2.0']).optional(),
    names: z.union([z.string(), z.array(z.string())]).optional(),
    hosts: z.array(fields({ labels: z.record(z.string(), z.string()) })).optional(),
  });
  const read = (text: string) => readConfigFile(file(text), Config);

  it('keeps what was typed wherever text is wanted', async () => {
    const text = 'bios: 3.10\ncount: 03\nmode: 1.0\nnames: [007]\nhosts:\n  - labels: { rack: 01, 02: 1e3, hot: True }';
    expect(await read(text)).toEqual({
      bios: '3.10',
      count: 3,
      mode: '1.0',
      names: ['007'],
      hosts: [{ labels: { rack: '01', '02': '1e3', hot: 'True' } }],
    });
  });

  it('does so in JSON, and through an alias that is a number elsewhere', async () => {
    expect(await read('{\n\t"bios": 3.10\n}')).toEqual({ bios: '3.10' });
    expect(await read('count: &n 03\nbios: *n')).toEqual({ count: 3, bios: '03' });
  });

  it('merges as YAML does: its own keys first, then each merge in turn', async () => {
    const text = 'a: &a { x: 1, y: 1 }\nb: &b { y: 2, z: 2 }\nc: { x: 3, <<: [*a, *b] }\nd: { <<: *a, y: 4, "<<": 5 }';
    expect(await readConfigFile(file(text), z.unknown())).toMatchObject({
      c: { x: 3, y: 1, z: 2 },
      d: { x: 1, y: 4, '<<': 5 },
    });
  });

  it.for([
    ['{"hosts": [{"labels": {"a": "]}"}},\n{"labels":\n{"a\\"": []}}]}', /a.yaml:3: hosts\[1\].labels.a" must be text/],
    ['// note\n{\n"bios": "a"}', /Line 1 starts with \/\//],
    ['bios: a\ncount: 12', /a.yaml:2: count must be a whole number from 1 to 9 \(got 12\)/],
    ['hosts:\n  - labels: {}\n  - lables: {}', /a.yaml:3: hosts\[1\].lables is not a known .* Did you mean labels\?/],
    ['hosts:\n  - labels: {}\n  - {}', /a.yaml:3: hosts\[1\].labels is required/],
    ['colour: red', /use bios, count, mode, names, hosts\.$/],
    ['bios: a\nbios: b', /a.yaml:2: bios is given twice/],
    ['{"bios": "a",\n"bios": "b"}', /a.yaml:2: bios is given twice/],
    ['bios: a\n---\nbios: b', /a.yaml:2: a second document/],
    ['bios: [a', /not valid YAML or JSON/],
    ['names: *all', /quote any text that starts with \*/],
    ['bios:\u00A0a\ncount: 1', /Line 1 has a no-break space/],
    ['# nothing', /is empty/],
    ['- a', /a.yaml:1: the file must be a set of named fields/],
  ] as const)('says where and what is wrong in %j', async ([text, message]) => {
    await expect(read(text)).rejects.toThrow(message);
    await expect(read(text)).rejects.toThrow(InputError);
  });
});

describe('a name in a config file', () => {
  const schema = fields({ tools: z.array(z.enum(['mprime', 'stress-ng'])), note: z.string().optional() });

  it('may be in any letter case, while free text keeps its own', async () => {
    const read = await readConfigFile(file('tools: [MPrime, STRESS-NG]\nnote: MPrime\n'), schema);
    expect(read).toEqual({ tools: ['mprime', 'stress-ng'], note: 'MPrime' });
  });
});

it('suggests the key that was meant, also where unknown keys are allowed', async () => {
  const schema = z.object({ host: z.object({ offsets: z.number() }) });
  await expect(readConfigFile(file('host:\n  note: 1\n  ofsets: 2\n'), schema)).rejects.toThrow(
    'a.yaml:3: host.ofsets is not a known field. Did you mean offsets?',
  );
});

describe('an outsize config file', () => {
  it.for([
    ['deep', `${'['.repeat(40)}${']'.repeat(40)}`, 'nested more than 32 levels'],
    ['too deep to parse', `${'['.repeat(20_000)}${']'.repeat(20_000)}`, 'nested more than 32 levels'],
    ['a ring of aliases', 'a: &a [*a, *a]', 'nested more than 32 levels'],
    ['multiplied by aliases', `a: &a [${'1,'.repeat(3000)}]\nb: [${'*a,'.repeat(2000)}]`, 'more than 5000000 values'],
    ['long text, multiplied', `a: &a ${'x'.repeat(64_000)}\nb: [${'*a,'.repeat(3000)}]`, 'more than 5000000 values'],
    ['a ring of merges', 'a: &a { <<: *a }', 'nested more than 32 levels'],
    ['deep YAML', `a: ${'['.repeat(20_000)}${']'.repeat(20_000)}`, 'nested more than 32 levels'],
    ['large, and JSON that was cut short', `[${' '.repeat(2 ** 22)}`, 'over 4 MiB, which only valid JSON may be'],
  ])('is refused when it is %s', async ([, text, message]) => {
    await expect(readConfigFile(file(text), z.unknown())).rejects.toThrow(message);
  });
});

it('reads any JSON as the YAML parser does, with the same lines', () => {
  const reading = { fileName: 'a', maxValues: 1e6 };
  const pathsIn = (value, path = []) =>
    typeof value !== 'object' || value === null
      ? [path, [...path, 'missing']]
      : Object.entries(value).flatMap(([key, item]) => pathsIn(item, [...path, Array.isArray(value) ? +key : key]));
  const agree = (value, indent) => {
    const text = JSON.stringify([value], null, indent);
    const [json, yaml] = [parseJson(text, reading), parseYaml(text, reading)].map((source) => [
      source.data,
      source.asTyped(),
      pathsIn(source.data).map(source.lineOf),
    ]);
    expect(json).toEqual(yaml);
  };
  fc.assert(fc.property(fc.jsonValue({ maxDepth: 4 }), fc.nat(2), agree), { seed: 1, numRuns: 200 });
});
