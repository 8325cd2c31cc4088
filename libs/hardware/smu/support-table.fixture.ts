import { SmuFeature } from '#libs/contracts';
import { FEATURES, type Standing, standingOf } from './features.ts';
import { GENERATIONS, type Generation } from './generations.ts';

function cellOf(feature: SmuFeature, { confidence }: Standing): string {
  if (confidence === null) return '-';
  if (confidence !== 'agreed') return 'opt-in';
  return FEATURES[feature].overclocks ? 'OC' : 'yes';
}

/** A host has one PM table, so the generation's cell is that of its best. */
function bestCell(feature: SmuFeature, generation: Generation): string {
  const cells = [null, ...(generation.tables ?? [])].map((table) =>
    cellOf(feature, standingOf(feature, generation, table)),
  );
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
  const rows = [titles, titles.map(() => '---'), ...GENERATIONS.map(rowOf)];
  return rows.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
