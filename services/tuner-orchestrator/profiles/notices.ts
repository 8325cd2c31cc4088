import type { ServiceStep } from '#libs/contracts';
import type { Decision } from '../log/decision.ts';
import { HOSTS } from '../log/streams.ts';
import { PROFILES, ROLLOUTS } from './streams.ts';

/** Records what an agent did by itself, with what follows from that for its host and its rollout. */
export async function takeNotice(decision: Decision, host: string, step: ServiceStep): Promise<void> {
  const before = (await decision.state(PROFILES, host)).status;
  const { state, reason } = (await decision.execute(PROFILES, host, step)).status;
  if (step.type === 'ProfileBackedOff') {
    await decision.execute(ROLLOUTS, step.rolloutId, { type: 'Blame', host, reason: step.detail });
  }
  if (state === 'quarantined' && before.state !== state) {
    await decision.execute(HOSTS, host, { type: 'Quarantine', reason: reason ?? '' });
  }
  // One of its crashes has turned out to be a power cut.
  const isExcused = before.state === 'quarantined' && state !== 'quarantined' && state !== 'none';
  if (isExcused && (await decision.state(HOSTS, host)).job === null) {
    await decision.execute(HOSTS, host, { type: 'Clear' });
  }
}
