import type { Gap, HostAnswer } from '#libs/contracts';
import { nameHosts } from '../terminal/confirm.ts';
import { note, partition, printHosts } from '../terminal/output.ts';
import { printable } from '../terminal/table.ts';
import type { PepcFlags } from './pepc-command.ts';

function hostsByText<Row extends { host: string }>(
  rows: readonly Row[],
  textsOf: (row: Row) => string[],
): Map<string, string[]> {
  const hosts = new Map<string, string[]>();
  for (const row of rows) {
    for (const text of textsOf(row)) hosts.set(text, [...(hosts.get(text) ?? []), row.host]);
  }
  return hosts;
}

/** Hosts whose answers read the same are printed once, under all of their names. */
export async function printAnswers<Fields extends object>(
  flags: PepcFlags,
  document: { readonly hosts: readonly HostAnswer<Fields>[] },
  linesOf: (answer: Fields) => string[],
): Promise<void> {
  const isAlone = document.hosts.length === 1;
  const yaml = flags.yaml && (await import('./yaml.ts')).toYaml(document);
  printHosts(flags, document, (rows) => {
    if (yaml) return yaml;
    const texts = hostsByText(rows, (row) => [printable(linesOf(row).join('\n'))].filter((text) => text !== ''));
    return [...texts]
      .map(([text, hosts]) => (isAlone ? text : `${hosts.join(', ')}:\n${text.replace(/^/gm, '  ')}`))
      .join('\n\n');
  });
  if (flags.json || flags.yaml || flags.quiet) return;
  const gapsOf = (row: object): string[] =>
    ((row as { gaps?: Gap[] }).gaps ?? []).map(({ reason, remedy }) => `${reason} ${remedy}`);
  for (const [text, hosts] of hostsByText(partition(document.hosts)[0], gapsOf)) note(`${nameHosts(hosts)}: ${text}`);
}
