import {
  describeDrift,
  type PlannedHost,
  type PolicyHost,
  type PolicyPlan,
  type PolicyRollout,
  type PolicyView,
  type SettingNote,
} from '#libs/contracts';
import { changeLines } from '../power/render.ts';
import { printable, renderTable } from '../terminal/table.ts';

const noteLine = ({ kind, policy, property, reason }: SettingNote): string =>
  `${kind === 'refused' ? 'FAILS' : kind}: ${property} of ${policy}. ${reason}`;

/** Hosts with equal lines are printed once. */
function grouped(entries: readonly (readonly [host: string, lines: string[]])[]): string[] {
  const groups = new Map<string, string[]>();
  for (const [host, lines] of entries) {
    const text = lines.map((line) => `  ${line}`).join('\n');
    if (text !== '') groups.set(text, [...(groups.get(text) ?? []), host]);
  }
  return [...groups].map(([text, hosts]) => printable(`${hosts.join(', ')}:\n${text}`));
}

function tally(words: readonly string[]): string {
  return [...new Set(words)].map((word) => `${words.filter((each) => each === word).length} ${word}`).join(', ');
}

function plannedLines({ verdict, reason, changes, notes, extent }: PlannedHost): string[] {
  if (verdict === 'offline') return ['Offline. It gets this when it is back.'];
  if (verdict === 'fails' && notes.length === 0) return [`FAILS: ${reason}`];
  const lines = extent && changes.length > 0 ? changeLines(changes, extent, true) : ['No setting changes.'];
  return [...(verdict === 'fails' ? [] : lines), ...notes.map(noteLine)];
}

const VERDICT_WORDS = { changes: 'to change', same: 'unchanged', fails: 'would fail', offline: 'offline' };

const titleOf = ({ name, revision }: Pick<PolicyView, 'name' | 'revision'>): string =>
  revision === null ? `${name}, off its hosts` : `${name}, revision ${revision}`;

export function renderPlan(plan: PolicyPlan): string {
  const { hosts } = plan;
  if (hosts.length === 0) return `${titleOf(plan)}: no hosts.`;
  const waves = Math.max(...hosts.map(({ wave }) => wave));
  const counts = tally(hosts.map(({ verdict }) => VERDICT_WORDS[verdict]));
  const summary = `${titleOf(plan)}: ${counts}, in ${waves} wave${waves === 1 ? '' : 's'}.`;
  return [...grouped(hosts.map((host) => [host.host, plannedLines(host)])), summary].join('\n\n');
}

const TAKING_OFF: Readonly<Record<string, string>> = { applying: 'taking off', applied: 'taken off' };

const wordFor = ({ revision }: PolicyRollout, status: string): string =>
  (revision === null && TAKING_OFF[status]) || status;

export const tallyOf = (rollout: PolicyRollout): string =>
  tally(rollout.waves.flatMap(({ hosts }) => hosts.map(({ status }) => wordFor(rollout, status)))) || 'no hosts';

export function renderRollout(view: PolicyView): string {
  const rows = view.rollout.waves.flatMap(({ hosts }, index) => hosts.map((host) => ({ ...host, wave: index + 1 })));
  const table = renderTable(rows, [
    { title: 'wave', cell: ({ wave, status }) => (status === 'deferred' ? null : wave), alignRight: true },
    { title: 'host', cell: ({ host }) => host },
    { title: 'status', cell: ({ status }) => wordFor(view.rollout, status) },
    { title: 'reason', cell: ({ reason }) => reason },
  ]);
  const more = view.rollout.status === 'running' ? ` Follow it with: corefleet policy status ${view.name}` : '';
  return `${table}\n\n${titleOf(view)}: ${view.rollout.status}.${more}`;
}

function hostLines({ reason, drift, notes, refused }: PolicyHost): string[] {
  return [
    ...drift.map((each) => `drift: ${describeDrift(each)} (${each.policy})`),
    ...(reason === null || notes.some((note) => note.reason === reason) ? [] : [reason]),
    ...notes.map(noteLine),
    ...refused.map(({ name, reason: why }) => `Could not take ${name}: ${why}`),
  ];
}

export function renderStatus(policies: readonly PolicyView[], hosts: readonly PolicyHost[]): string {
  if (policies.length === 0) return 'There are no policies. Start with: corefleet policy plan FILE';
  const policyTable = renderTable(policies, [
    { title: 'policy', cell: ({ name }) => name },
    { title: 'revision', cell: ({ revision }) => revision, alignRight: true },
    { title: 'priority', cell: ({ policy }) => policy?.priority, alignRight: true },
    { title: 'drift', cell: ({ policy }) => policy?.drift },
    { title: 'rollout', cell: ({ rollout }) => `${rollout.kind} ${rollout.status}: ${tallyOf(rollout)}` },
  ]);
  const hostTable = renderTable(hosts, [
    { title: 'host', cell: ({ host }) => host },
    { title: 'state', cell: ({ state, online }) => (online ? state : `${state} (offline)`) },
    {
      title: 'policies',
      cell: (host) => host.policies.map(({ name, revision }) => `${name}@${revision}`).join(', ') || null,
    },
    { title: 'schedules', cell: ({ schedules }) => schedules.join(', ') || null },
    { title: 'pending', cell: ({ pending }) => pending.join(', ') || null },
  ]);
  return [policyTable, hostTable, ...grouped(hosts.map((host) => [host.host, hostLines(host)]))].join('\n\n');
}
