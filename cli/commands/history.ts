import { Command } from 'commander';
import * as z from 'zod';
import { fields, integerBetween, RunKind, type RunPage, type RunSummary } from '#libs/contracts';
import { addHostsFlag, remoteHosts, type TargetFlags } from '../targets/target.ts';
import { formatHours } from '../terminal/offsets.ts';
import { printResult } from '../terminal/output.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';
import { type Column, renderTable } from '../terminal/table.ts';

const PAGE_SIZE = 500;

const RUNS_FLAGS = new SchemaFlags(
  fields({
    bios: z.string().optional().describe('only this BIOS version, compared as text'),
    kind: RunKind.optional().describe('only this kind of run'),
    limit: integerBetween(1, 1_000_000).optional().describe('only the newest so many'),
  }),
);

const COLUMNS: readonly Column<RunSummary>[] = [
  { title: 'started (UTC)', cell: ({ startedAt }) => startedAt.slice(0, 19).replace('T', ' ') },
  { title: 'host', cell: ({ host }) => host },
  { title: 'kind', cell: ({ kind }) => kind },
  { title: 'bios', cell: ({ bios }) => bios },
  { title: 'status', cell: ({ status }) => status },
  { title: 'hours', cell: ({ hostSeconds }) => formatHours(hostSeconds), alignRight: true },
  { title: 'id', cell: ({ id }) => id },
];

async function listRuns(flags: TargetFlags): Promise<void> {
  const { limit = Infinity, ...filter } = RUNS_FLAGS.read(flags);
  const { client, selector } = await remoteHosts(flags, 'all');
  const hosts = flags.hosts === undefined ? undefined : selector;
  const runs: RunSummary[] = [];
  let cursor: number | undefined;
  do {
    const page = await client.get<RunPage>('runs', {
      hosts,
      ...filter,
      cursor,
      limit: Math.min(PAGE_SIZE, limit - runs.length),
    });
    runs.push(...page.runs);
    cursor = page.next ?? undefined;
  } while (cursor !== undefined && runs.length < limit);
  printResult(flags, { runs }, () => (runs.length > 0 ? renderTable(runs, COLUMNS) : 'No runs match.'));
}

export function historyCommand(): Command {
  const history = new Command('history').description('look up past runs');
  addHostsFlag(RUNS_FLAGS.addTo(history.command('runs')))
    .description('list tuning sessions and stress runs, newest first')
    .action(listRuns);
  return history;
}
