import type { Offsets, ProfileStatus, RolloutView, ServiceStatus } from '#libs/contracts';
import { nameHosts } from '../terminal/confirm.ts';
import { paragraphs, warnOfEarlierSearch } from '../terminal/gaps.ts';
import { type Column, printable, renderTable } from '../terminal/table.ts';

type Row = { host: string } & Pick<ServiceStatus, 'state' | 'reason' | 'offsets' | 'profile'> & Partial<ProfileStatus>;

export function inCoreOrder(offsets: Offsets | null): string | null {
  return (
    offsets &&
    Object.values(offsets)
      .map((offset) => String(offset).padStart(3))
      .join(' ')
  );
}

const COLUMNS: readonly Column<Row>[] = [
  { title: 'host', cell: ({ host }) => host },
  { title: 'state', cell: ({ state, retune }) => (retune ? `${state} (re-tuning ${retune})` : state) },
  { title: 'profile', cell: ({ profile }) => profile?.profileId },
  { title: 'back-offs', cell: ({ profile }) => profile?.backOffs.length, alignRight: true },
  {
    title: 'last check',
    cell: ({ lastCheck }) => lastCheck && `${lastCheck.status} ${lastCheck.startedAt.slice(0, 10)}`,
  },
  { title: 'offsets in force', cell: ({ offsets }) => inCoreOrder(offsets) },
];

function withReasons(
  table: string,
  rows: readonly { host: string; reason: string | null; byEarlierSearch?: boolean }[],
): string {
  const reasons = rows.flatMap(({ host, reason }) => (reason === null ? [] : printable(`${host}: ${reason}`)));
  return paragraphs(table, reasons.join('\n'), warnOfEarlierSearch(rows));
}

export const renderStatuses = (rows: readonly Row[]): string => withReasons(renderTable(rows, COLUMNS), rows);

export function renderWaves({ waves }: RolloutView): string {
  const rows = waves.flatMap(({ hosts }, index) => hosts.map((host) => ({ ...host, wave: index || 'canary' })));
  const table = renderTable(rows, [
    { title: 'wave', cell: ({ wave }) => wave },
    { title: 'host', cell: ({ host }) => host },
    { title: 'status', cell: ({ status }) => status },
    { title: 'profile', cell: ({ profileId }) => profileId },
    { title: 'offsets as proved', cell: ({ offsets }) => inCoreOrder(offsets) },
  ]);
  return withReasons(table, rows);
}

/** What an abort would do to this rollout. */
export function renderAbort({ status, waves }: RolloutView): string {
  if (status === 'completed')
    return 'The rollout has completed, so an abort is refused. Use: corefleet profile rollback';
  if (status !== 'running') return `The rollout is ${status} already, so an abort changes nothing.`;
  const reached = waves.flatMap(({ hosts }) => hosts).filter((host) => ['soaking', 'applied'].includes(host.status));
  if (reached.length === 0) return 'An abort halts the rollout, which has reached no host yet.';
  return `An abort halts the rollout, and rolls back ${nameHosts(reached.map(({ host }) => host))}.`;
}

/** Such as "3 applied, 2 soaking, 7 waiting". */
export function tallyOf({ waves }: RolloutView): string {
  const counts = new Map<string, number>();
  for (const { status } of waves.flatMap(({ hosts }) => hosts)) counts.set(status, (counts.get(status) ?? 0) + 1);
  return [...counts].map(([status, count]) => `${count} ${status}`).join(', ');
}

export function renderRollouts(rollouts: readonly RolloutView[]): string {
  return renderTable(rollouts, [
    { title: 'id', cell: ({ id }) => id },
    { title: 'started', cell: ({ startedAt }) => startedAt.slice(0, 16).replace('T', ' ') },
    { title: 'status', cell: ({ status }) => status },
    { title: 'hosts', cell: tallyOf },
    { title: 'reason', cell: ({ reason }) => reason },
  ]);
}
