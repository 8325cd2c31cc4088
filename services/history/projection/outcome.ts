import type { RunOutcome, SessionView, StressRunView } from '#libs/contracts';
import type { RunEvent } from './projection.ts';

type RunView = SessionView | StressRunView;

const OUTCOMES: Readonly<Record<RunView['status'], RunOutcome>> = {
  queued: 'open',
  running: 'open',
  paused: 'open',
  completed: 'completed',
  unproven: 'failed',
  failed: 'failed',
  crashed: 'crashed',
  quarantined: 'crashed',
  aborted: 'stopped',
  inconclusive: 'stopped',
};

/** The orchestrator aborts a stress run by itself for no other reason. */
export function saysHostFellSilent({ event, actor }: RunEvent): boolean {
  if (event.type === 'SessionPaused') return event.cause === 'host-silent';
  return event.type === 'StressRunEnded' && event.status === 'aborted' && actor === 'orchestrator';
}

/** Whether the host is unheard since it fell silent, after this event. */
export function staysSilent(wasSilent: boolean, logged: RunEvent): boolean {
  if (logged.actor.startsWith('agent:') || logged.event.type === 'SessionResumed') return false;
  return wasSilent || saysHostFellSilent(logged);
}

export function outcomeOfRun(view: RunView, isHostSilent: boolean): RunOutcome {
  const awaitsHost = view.stopping || ('pauseCause' in view && view.pauseCause === 'host-silent');
  return isHostSilent && awaitsHost ? 'host-lost' : OUTCOMES[view.status];
}
