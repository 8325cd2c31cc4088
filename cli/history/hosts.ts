import type { Command } from 'commander';
import {
  type BiosSheet,
  fields,
  type HostAnswer,
  integerBetween,
  type TimelineEntry,
  TimelineKind,
  type TimelinePage,
} from '#libs/contracts';
import { addHostsFlag, hostNames, remoteHosts, type TargetFlags } from '../targets/target.ts';
import { printHosts } from '../terminal/output.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';
import { printable, renderTable } from '../terminal/table.ts';
import { formatTime, readPages } from './pages.ts';

const TIMELINE_FLAGS = new SchemaFlags(
  fields({
    kind: TimelineKind.optional().describe('only these entries; "context" is a change of BIOS, microcode or CPU'),
    limit: integerBetween(1, 1_000_000).default(100).describe('only the newest so many of each host'),
  }),
);

async function showTimeline(flags: TargetFlags): Promise<void> {
  const { kind, limit } = TIMELINE_FLAGS.read(flags);
  const target = await remoteHosts(flags, 'all');
  const hosts: { host: string; entries: TimelineEntry[]; more: boolean }[] = [];
  for (const host of await hostNames(target)) {
    const { pages, more } = await readPages<TimelinePage>(target.client, `hosts/${host}/timeline`, { kind }, limit);
    hosts.push({ host, entries: pages.flatMap((page) => page.entries), more });
  }
  printHosts(flags, { hosts }, () =>
    renderTable(
      hosts.flatMap(({ entries }) => entries),
      [
        { title: 'host', cell: ({ host }) => host },
        { title: 'time (UTC)', cell: ({ at }) => formatTime(at) },
        { title: 'kind', cell: (entry) => entry.kind },
        { title: 'what', cell: ({ text }) => text },
      ],
    ),
  );
}

function renderSheet({ host, context, rows, warnings }: { host: string } & BiosSheet): string {
  const table = renderTable(rows, [
    { title: 'in the BIOS', cell: ({ biosCore }) => `Core ${biosCore}` },
    { title: 'sign', cell: ({ sign }) => sign },
    { title: 'magnitude', cell: ({ magnitude }) => magnitude, alignRight: true },
    { title: 'ccd', cell: ({ ccd }) => ccd, alignRight: true },
    { title: 'Linux core', cell: ({ core }) => core, alignRight: true },
  ]);
  return printable(
    [`${host}: ${context.cpu}, tuned on BIOS ${context.bios ?? 'unknown'}`, table, ...warnings].join('\n'),
  );
}

async function showSheets(flags: TargetFlags): Promise<void> {
  const { client, selector: hosts } = await remoteHosts(flags, 'all');
  const answer = await client.get<{ hosts: HostAnswer<BiosSheet>[] }>('bios-sheet', { hosts });
  printHosts(flags, answer, (sheets) => sheets.map(renderSheet).join('\n\n'));
}

export function addHostCommands(history: Command): void {
  addHostsFlag(TIMELINE_FLAGS.addTo(history.command('timeline')))
    .description('show what each host has been through, newest first')
    .action(showTimeline);
  addHostsFlag(history.command('bios-sheet'))
    .description("show each host's latest profile as the BIOS's Curve Optimizer page asks for it")
    .action(showSheets);
}
