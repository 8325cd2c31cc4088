import {
  AGENT_FEATURES,
  agentCan,
  type Cause,
  type CrashRecord,
  offsetsStatus,
  type Problem,
  QUARANTINE_AFTER_CRASHES,
  type Qualification,
  type SessionEvent,
  type TrialOutcome,
  type Work,
  type WorkReport,
} from '#libs/contracts';
import { evolve, isInterruption } from './evolve.ts';
import { type LessonsFor, nextWork } from './next-work.ts';
import { NEW_CONTEXT_REMEDY } from './setup.ts';
import { type EventOf, ended, hasEnded, pause, type SessionState } from './state.ts';

const MAX_FAULTS = 3;
/** Restarts of an agent are routine and say nothing about the host, so they get more room. */
const MAX_INTERRUPTIONS = 10;
const NEEDS_AN_OPERATOR: readonly (Cause | null)[] = ['write-failed', 'offsets-drifted', 'missing-tool', 'refused'];

/** `record` and `qualification` are what the host's stream knows of the inspected context. Only an inspection uses them. */
export interface ReportCommand {
  readonly type: 'Report';
  readonly report: WorkReport;
  readonly record: CrashRecord;
  readonly qualification?: Qualification;
  readonly lessons?: LessonsFor;
}

type Standing = Pick<EventOf<'HostInspected'>, 'mustQualify' | 'mustProve' | 'offsetsProved'>;

/** A search that began before hosts had to qualify goes on without. */
function standingOf({ search, qualifying }: SessionState, earlier: Qualification | undefined): Standing {
  if (earlier?.qualified) return offsetsStatus(earlier) === 'pass' ? { offsetsProved: true } : {};
  if (search !== null && qualifying === null) return {};
  return { mustQualify: true, ...(earlier && offsetsStatus(earlier) === 'fail' && { mustProve: true }) };
}

function toEvent(state: SessionState, work: Work, { report, record, qualification }: ReportCommand): SessionEvent {
  const { orderId, result, hostSeconds, rebooted } = report;
  const common = { orderId, hostSeconds, rebooted };
  if (result.kind === 'problem') return { type: 'OrderFailed', problem: result.problem, ...common };
  if (result.kind === work.kind) {
    if (result.kind === 'trial') return { type: 'TrialFinished', outcome: result.outcome, ...common };
    if (result.kind === 'apply') return { type: 'ProfileApplied', ...common };
    if (result.kind === 'inspect') {
      const { inventory, offsets } = result;
      return { type: 'HostInspected', inventory, offsets, record, ...standingOf(state, qualification), ...common };
    }
  }
  const message = `The agent answered ${work.kind} work with a result for ${result.kind} work. Check its version.`;
  return { type: 'OrderFailed', problem: { kind: 'failed', code: 'unexpected_result', message }, ...common };
}

function trouble(state: SessionState, what: string, detail: string | null): SessionEvent[] {
  const said = detail === null ? `${what}.` : `${what}: ${detail.replace(/[.\s]*$/, '.')}`;
  return pause(state, 'trouble', `${said} Resume the session once that is mended.`);
}

function limitRetries(state: SessionState, code: string, detail: string | null): SessionEvent[] {
  if (state.faults < MAX_FAULTS && state.interruptions < MAX_INTERRUPTIONS) return [];
  return trouble(state, `${state.faults + state.interruptions} orders in a row gave no result (${code})`, detail);
}

/** The operator may not know why a tool that nobody asked for was run. */
function withToolRemedy({ options }: SessionState, work: Work, { cause, detail }: TrialOutcome): string | null {
  const isOfTool = cause === 'tool-error' || cause === 'missing-tool';
  if (options.strategy !== 'adaptive' || work.kind !== 'trial' || !isOfTool) return detail;
  const remedy =
    'An adaptive session uses every tool that the host had when it began. ' +
    `To do without ${work.trial.load.backend}, remove it, abort this session and start another.`;
  return detail === null ? remedy : `${detail.replace(/[.\s]*$/, '.')} ${remedy}`;
}

function afterTrial(state: SessionState, work: Work, outcome: TrialOutcome): SessionEvent[] {
  const { verdict, cause } = outcome;
  const detail = withToolRemedy(state, work, outcome);
  if (cause === 'context-changed') return [ended('failed', `The host's context changed. ${NEW_CONTEXT_REMEDY}`)];
  // A qualification goes on with another tool, and then the outcome was no fault.
  if (state.faults > 0 && NEEDS_AN_OPERATOR.includes(cause))
    return trouble(state, `A trial could not be carried out (${cause})`, detail);
  if (cause === 'heat' && state.inventory && !agentCan(state.inventory, 'own-thermal-limit')) {
    const remedy = `This host's agent is too old to ${AGENT_FEATURES['own-thermal-limit']}. Upgrade it.`;
    return limitRetries(state, cause, `${detail ?? ''} ${remedy}`.trim());
  }
  return limitRetries(state, cause ?? verdict, detail);
}

function afterProblem(state: SessionState, work: Work, { code, message }: Problem): SessionEvent[] {
  return work.kind === 'apply' && !isInterruption(code)
    ? trouble(state, 'The profile could not be applied', message)
    : limitRetries(state, code, message);
}

/** The pause or the end that a result calls for, if any. `state` has taken that result in. */
function stopAfter(state: SessionState, work: Work, event: SessionEvent): SessionEvent[] {
  if (state.unfitness !== null) return [ended('failed', state.unfitness)];
  if (state.baselineCrashes >= QUARANTINE_AFTER_CRASHES) {
    const cause = `The host crashed ${state.baselineCrashes} times in a row with no offset below its BIOS value.`;
    return [ended('quarantined', `${cause} Check its BIOS settings, memory and cooling.`)];
  }
  if (event.type === 'TrialFinished') return afterTrial(state, work, event.outcome);
  if (event.type === 'OrderFailed') return afterProblem(state, work, event.problem);
  // Even if a pause came in between: the host now runs the profile.
  if (work.kind === 'apply')
    return [{ type: 'SessionEnded', status: 'completed', reason: null, offsets: work.offsets }];
  return [];
}

export function decideReport(before: SessionState, command: ReportCommand): SessionEvent[] {
  const { report, lessons } = command;
  // Delivery is at least once, so any other report has been counted already.
  if (before.pending?.orderId !== report.orderId) return [];
  const { work } = before.pending;
  const event = toEvent(before, work, command);
  if (hasEnded(before)) return [event];
  const state = evolve(before, event);
  const stop = stopAfter(state, work, event);
  return [event, ...(stop.length === 0 && state.status === 'running' ? nextWork(state, lessons) : stop)];
}
