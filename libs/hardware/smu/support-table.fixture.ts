import { SmuFeature } from '#libs/contracts';
import { FEATURES, type Standing, standingsOf } from './features.ts';
import { GENERATIONS, type Generation } from './generations.ts';

function cellOf(feature: SmuFeature, { confidence }: Standing): string {
  if (confidence === null) return '-';
  if (confidence !== 'agreed') return 'opt-in';
  return FEATURES[feature].overclocks ? 'OC' : 'yes';
}

/** A host has one PM table, so the generation's cell is that of its best. */
function bestCell(feature: SmuFeature, generation: Generation): string {
  const cells = standingsOf(feature, generation).map((standing) => cellOf(feature, standing));
  return ['yes', 'OC', 'opt-in'].find((cell) => cells.includes(cell)) ?? '-';
}

function rowOf(generation: Generation): string[] {
  const range = generation.curve?.range;
  const offsets = range ? `${range.min} to ${range.max}` : '-';
  return [generation.name, offsets, ...SmuFeature.options.map((feature) => bestCell(feature, generation))];
}

/** Generation against feature, in Markdown. docs/hardware.md holds a copy, which its test keeps equal. */
export function supportTable(): string {
  const titles = ['Generation', 'Offsets', ...SmuFeature.options.map((feature) => `\`${feature}\``)];
  const rows = [titles, ...GENERATIONS.map(rowOf)];
  const widths = titles.map((_, column) => Math.max(...rows.map((cells) => cells[column]?.length ?? 0)));
  const rule = widths.map((width) => '-'.repeat(width));
  const lineOf = (cells: string[]): string => cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ');
  return rows
    .toSpliced(1, 0, rule)
    .map((cells) => `| ${lineOf(cells)} |`)
    .join('\n');
}
