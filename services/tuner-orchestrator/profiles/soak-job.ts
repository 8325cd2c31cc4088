import { type SoakCommand, type SoakState, soakStanding } from '#libs/tuning';
import { drive, type JobType } from '../jobs/job-type.ts';
import type { Decision } from '../log/decision.ts';
import { HOSTS } from '../log/streams.ts';
import { PROFILES, ROLLOUTS, SOAKS } from './streams.ts';

const SILENT = 'It fell silent under test, and has probably frozen.';

export const SOAK_JOB: JobType<SoakState, SoakCommand, 'soak'> = {
  stream: SOAKS,
  standing: soakStanding,
  report: async (report) => ({ type: 'Report', report }),
  onPresence: ({ ending }, isSilent) =>
    isSilent && !ending ? { type: 'End', status: 'failed', reason: SILENT } : null,
  async follow(decision, before, { host, deployment, failures: [failure], ending, installOrdered }) {
    if (deployment && failure && before.failures.length === 0) {
      const { profileId, rolloutId } = deployment;
      await decision.execute(PROFILES, host, { type: 'SoakFailed', profileId, rolloutId, reason: failure });
    }
    if (ending === null || before.ending !== null) return;
    if (deployment === null) return void (await decision.execute(PROFILES, host, { type: 'CheckEnded', ...ending }));
    await decision.execute(ROLLOUTS, deployment.rolloutId, {
      type: 'Finish',
      host,
      ending: ending.status,
      reason: ending.reason,
      mayHaveProfile: installOrdered,
    });
  },
};

/** Claims the host and orders the first trial. A refusal leaves the decision as it was. */
export async function startSoak(decision: Decision, start: Extract<SoakCommand, { type: 'Start' }>): Promise<void> {
  const { host, soakId: id } = start;
  await decision.execute(HOSTS, host, { type: 'Claim', host, job: { kind: 'soak', id } });
  await drive(decision, SOAK_JOB, id, start);
}
