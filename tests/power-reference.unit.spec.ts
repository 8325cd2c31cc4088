import { expect, it } from 'vitest';
import {
  describeInput,
  GROUP_NAMES,
  type NamedProperty,
  POWER_GROUPS,
  parseValue,
  propertiesOf,
  propertyById,
  valueAsInput,
} from '#libs/contracts';

const INTRO = `# Power properties

This page is made from the table in \`libs/contracts/power\`, by \`npx vitest run tests/power-reference -u\`.
[Power settings](power.md) says how to use it.

A property's option is its name with dashes, and its id in the API is \`GROUP.NAME\`. Mechanisms are tried from left
to right. \`info\` shows a property marked † only when it is named.
`;

function row(property: NamedProperty) {
  const { name, onRequest, help, scope, type, mechanisms, writable } = property;
  return [
    `\`${name}\`${onRequest ? ' †' : ''}`,
    help,
    scope,
    type,
    mechanisms.join(', '),
    writable ? describeInput(property) : '-',
  ];
}

/** Padded, as the formatter wants it. */
function table(titles: string[], rows: string[][]) {
  const widths = titles.map((title, index) => Math.max(title.length, ...rows.map((cells) => cells[index].length)));
  const lines = [titles, widths.map((width) => '-'.repeat(width)), ...rows];
  return lines.map((cells) => `| ${cells.map((cell, index) => cell.padEnd(widths[index])).join(' | ')} |\n`).join('');
}

const section = (group) =>
  `\n## ${group}\n\nFor ${POWER_GROUPS[group].summary}.\n\n` +
  table(['Property', 'Meaning', 'Scope', 'Type', 'Mechanisms', 'Can be set to'], propertiesOf(group).map(row));

it('the reference page is what the table makes', async () => {
  await expect(INTRO + GROUP_NAMES.map(section).join('')).toMatchFileSnapshot('../docs/power-reference.md');
});

it.each([
  ['pstates.max_freq', '2.4GHz', 2.4e9],
  ['pstates.max_freq', ' 4.1 ghz', 4.1e9],
  ['pstates.max_freq', 800e6, 800e6],
  ['pstates.max_freq', 'MAX', 'max'],
  ['pmqos.latency_limit', 100, 100e-6],
  ['pmqos.latency_limit', '1.5ms', 1.5e-3],
  ['uncore.elc_low_threshold', '11%', 11],
  ['pstates.turbo', 'Enable', 'on'],
])('%s takes %j, and takes back what it gives', (id, given, value) => {
  const property = propertyById(id);
  expect(parseValue(property, given, id)).toBe(value);
  expect(parseValue(property, valueAsInput(property, value), id)).toBe(value);
});

it.each([
  ['pstates.max_freq', '-1'],
  ['pstates.max_freq', '2constructor'],
  ['pstates.max_freq', 'mdl'],
  ['pstates.governor', 'a\nb'],
  ['pmqos.latency_limit', '500ns'],
  ['uncore.elc_low_threshold', '101'],
])('%s refuses %j', (id, given) => {
  expect(() => parseValue(propertyById(id), given, id)).toThrow(`${id} must be`);
});
