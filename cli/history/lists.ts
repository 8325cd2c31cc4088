import type { Command } from 'commander';
import type * as z from 'zod';
import {
  type BiosVersions,
  type CoreRecord,
  fields,
  formatChance,
  formatCpuList,
  GroupBy,
  type GroupPage,
  integerBetween,
  type RunCounts,
  RunFilter,
  type RunGroup,
  RunOutcome,
  type RunSummary,
  TrialFilter,
  type TrialRecord,
} from '#libs/contracts';
import { GatewayClient, type Query } from '../targets/gateway-client.ts';
import { addHostsFlag, remoteHosts, type TargetFlags } from '../targets/target.ts';
import { formatHours } from '../terminal/offsets.ts';
import { JSON_HELP, note, type OutputFlags, printResult } from '../terminal/output.ts';
import { SchemaFlags } from '../terminal/schema-flags.ts';
import { type Column, renderTable } from '../terminal/table.ts';
import { formatLimit, formatTime, readPages } from './pages.ts';

const { hosts: _, ...RUN_FIELDS } = RunFilter.shape;
export const TRIAL_FIELDS = { ...RUN_FIELDS, verdict: TrialFilter.shape.verdict };

const Limit = integerBetween(1, 1_000_000);
const NEWEST_RUNS = Limit.optional().describe('only the newest so many runs');

const count = <Row>(title: string, cell: Column<Row>['cell']): Column<Row> => ({ title, cell, alignRight: true });

const RUN_COLUMNS: readonly Column<RunSummary>[] = [
  { title: 'started (UTC)', cell: ({ startedAt }) => formatTime(startedAt) },
  { title: 'host', cell: ({ host }) => host },
  { title: 'kind', cell: ({ kind }) => kind },
  { title: 'bios', cell: ({ bios }) => bios },
  {
    title: 'status',
    cell: ({ status, outcome, archived }) =>
      status + (outcome === 'host-lost' ? ', host lost' : '') + (archived ? ', archived' : ''),
  },
  count('trials', ({ trials }) => trials),
  count('failures', ({ failures }) => failures),
  count('hours', ({ hostSeconds }) => formatHours(hostSeconds)),
  { title: 'id', cell: ({ id }) => id },
];

function formatLoadedOffsets({ trial, offsets }: TrialRecord): string | null {
  const loaded = trial.cores.flatMap((core) => offsets?.[core] ?? []);
  return loaded.length === 0 ? null : [...new Set([Math.min(...loaded), Math.max(...loaded)])].join(' to ');
}

const TRIAL_COLUMNS: readonly Column<TrialRecord>[] = [
  { title: 'finished (UTC)', cell: ({ finishedAt }) => formatTime(finishedAt) },
  { title: 'host', cell: ({ host }) => host },
  { title: 'bios', cell: ({ bios }) => bios },
  { title: 'purpose', cell: ({ purpose }) => purpose },
  { title: 'cores', cell: ({ trial }) => formatCpuList(trial.cores) || 'idle' },
  count('offset', formatLoadedOffsets),
  count('seconds', ({ outcome }) => outcome.loadSeconds?.toFixed(0)),
  count('predicted', ({ failureChance = null }) => formatChance(failureChance)),
  { title: 'verdict', cell: ({ outcome }) => outcome.verdict + (outcome.cause ? ` (${outcome.cause})` : '') },
];

const CORE_COLUMNS: readonly Column<CoreRecord>[] = [
  { title: 'started (UTC)', cell: ({ startedAt }) => formatTime(startedAt) },
  { title: 'host', cell: ({ host }) => host },
  { title: 'kind', cell: ({ kind }) => kind },
  { title: 'bios', cell: ({ bios }) => bios },
  count('core', ({ core }) => core),
  count('limit', formatLimit),
  count('offset', ({ offset }) => offset),
  count('trials', ({ trials }) => trials),
  count('failures', ({ failures }) => failures),
  { title: 'last verdict', cell: ({ lastVerdict }) => lastVerdict },
];

const GROUP_COLUMNS: readonly Column<RunGroup>[] = [
  count('hosts', ({ hosts }) => hosts),
  count('runs', ({ runs }) => runs),
  ...RunOutcome.options.map((outcome) => count<RunGroup>(outcome, ({ outcomes }) => outcomes[outcome])),
  { title: 'last run (UTC)', cell: ({ lastStartedAt }) => formatTime(lastStartedAt) },
];

const CONTEXT_COLUMNS: readonly Column<RunGroup>[] = [
  { title: 'bios', cell: ({ context }) => context?.bios },
  { title: 'cpu', cell: ({ context }) => context?.cpu },
];

function describeCounts({ runs, outcomes }: RunCounts): string {
  const parts = RunOutcome.options.filter((name) => outcomes[name] > 0).map((name) => `${outcomes[name]} ${name}`);
  return `${runs} in all: ${parts.join(', ')}.`;
}

interface List<Row> {
  readonly name: 'runs' | 'trials' | 'cores';
  readonly description: string;
  readonly path: string;
  readonly shape: z.ZodRawShape;
  readonly columns: readonly Column<Row>[];
}

function addList<Row>(history: Command, { name, description, path, shape, columns }: List<Row>): void {
  const listFlags = new SchemaFlags(fields(shape));
  addHostsFlag(listFlags.addTo(history.command(name)))
    .description(description)
    .action(async (flags: TargetFlags) => {
      const { limit, ...filter } = listFlags.read(flags) as Query & { limit?: number };
      const { client, selector: hosts } = await remoteHosts(flags, 'all');
      const { pages, more } = await readPages<Record<typeof name, Row[]>>(client, path, { hosts, ...filter }, limit);
      const rows = pages.flatMap((page) => page[name]);
      printResult(flags, { [name]: rows, more }, () =>
        rows.length > 0 ? renderTable(rows, columns) : `No ${name} match.`,
      );
      if (more && !flags.json) note(`More match. Raise --limit, or run: corefleet history export ${name}`);
    });
}

const SUMMARY_FLAGS = new SchemaFlags(fields({ by: GroupBy, ...RUN_FIELDS }));

async function summarise(flags: TargetFlags): Promise<void> {
  const query = SUMMARY_FLAGS.read(flags);
  const { client, selector: hosts } = await remoteHosts(flags, 'all');
  const { pages } = await readPages<GroupPage>(client, 'run-groups', { hosts, ...query });
  const [{ total }] = pages;
  const groups = pages.flatMap((page) => page.groups);
  const key: Column<RunGroup> = { title: query.by, cell: (group) => group.key };
  const columns = [key, ...(query.by === 'context' ? CONTEXT_COLUMNS : []), ...GROUP_COLUMNS];
  printResult(flags, { total, groups }, () =>
    total.runs === 0 ? 'No runs match.' : `${renderTable(groups, columns)}\n\n${describeCounts(total)}`,
  );
}

async function listVersions(flags: OutputFlags): Promise<void> {
  const { versions } = await (await GatewayClient.fromEnvironment()).get<BiosVersions>('bios-versions');
  printResult(flags, { versions }, () =>
    renderTable(versions, [
      { title: 'bios', cell: ({ bios }) => bios },
      { title: 'first seen (UTC)', cell: ({ firstSeenAt }) => formatTime(firstSeenAt) },
      count('hosts now', ({ hosts }) => hosts),
      count('hosts tuned', ({ tunedHosts }) => tunedHosts),
      count('runs', ({ runs }) => runs),
    ]),
  );
}

export function addListCommands(history: Command): void {
  const shape = { ...RUN_FIELDS, limit: NEWEST_RUNS };
  addList(history, {
    name: 'runs',
    description: 'list tuning sessions and stress runs, newest first',
    path: 'runs',
    shape,
    columns: RUN_COLUMNS,
  });
  addList(history, {
    name: 'trials',
    description: 'list trials, oldest first',
    path: 'trials',
    shape: { ...TRIAL_FIELDS, limit: Limit.default(1000).describe('only the oldest so many') },
    columns: TRIAL_COLUMNS,
  });
  addList(history, {
    name: 'cores',
    description: 'list what each run showed of each core',
    path: 'core-results',
    shape,
    columns: CORE_COLUMNS,
  });
  addHostsFlag(SUMMARY_FLAGS.addTo(history.command('summary')))
    .description('count runs by outcome, for each context, BIOS version, CPU or host')
    .action(summarise);
  history
    .command('versions')
    .description('list the BIOS versions that the fleet has had')
    .option('--json', JSON_HELP)
    .action(listVersions);
}
