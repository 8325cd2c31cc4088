import type { ProfileState, Trial, Work, WorkResult } from '#libs/contracts';
import type { Bench } from '../work/bench.ts';
import { afterLoad } from './faults.ts';
import { amend, type Leave, settle } from './settle.ts';

/** A tuner's trials change nothing about a profile in one of these states. */
const OUT_OF_THE_WAY: readonly ProfileState[] = ['suspended', 'stale', 'withdrawn', 'quarantined'];

/** A trial that sets no offsets tests the profile in service, so that must be in force first. */
export async function beforeLoad(bench: Bench, { offsets, cores }: Trial, leave: Leave): Promise<void> {
  if (offsets !== null || bench.journal.state.service.current === null) return;
  await settle(bench, leave);
  await amend(bench, (record) => ({ ...record, loaded: cores }));
}

/** Whatever the work did to the profile in service is known, and answered, before its report goes out. */
export async function afterWork(bench: Bench, work: Work, result: WorkResult): Promise<void> {
  const { journal, host, bootId } = bench;
  const { current, status } = journal.state.service;
  if (current === null) return;
  if (work.kind === 'trial' && result.kind === 'trial') {
    if (work.trial.offsets !== null && OUT_OF_THE_WAY.includes(status.state)) return;
    const when = { bootId, uptimeSeconds: host.clock.monotonicMs() / 1000 };
    await amend(bench, (record) => afterLoad(record, work.trial, result.outcome, when));
  }
  await settle(bench, 'keep');
}
