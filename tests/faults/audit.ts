import assert from 'node:assert/strict';
import { isFailure, type LoggedEvent } from '#libs/contracts';
import { eventually } from '../support/cli.ts';
import { BASELINE_OFFSET, type Site } from './site.ts';
import { PATIENCE_MS } from './supervised.ts';

/** Far above any trial with its reboot, and far below the least skew. */
const MOST_HOST_SECONDS = 3600;

const isEvidence = ({ verdict }) => verdict === 'pass' || isFailure(verdict);

export const ofType = (log: LoggedEvent[], ...types: string[]) =>
  log.filter(({ event }) => types.includes(event.type)).map(({ event }) => event);

/** Each order has one result, which its host did send. Evidence that NATS acknowledged is that result. */
export function auditResults({ witness }: Site, log: LoggedEvent[]) {
  const orders = ofType(log, 'InspectionOrdered', 'TrialOrdered', 'ApplyOrdered');
  const results = ofType(log, 'HostInspected', 'TrialFinished', 'ProfileApplied', 'OrderFailed');
  const ids = (events) => events.map(({ orderId }) => orderId).sort();
  assert.deepEqual(ids(results), [...new Set(ids(orders))], 'Orders and results do not pair off.');
  assert.deepEqual([...witness.sent.keys()].sort(), ids(results), 'Hosts reported on other orders than the log has.');
  for (const { orderId, outcome, hostSeconds } of results) {
    const acknowledged = witness.acknowledged.get(orderId);
    const mustCount = acknowledged?.result.kind === 'trial' && isEvidence(acknowledged.result.outcome);
    const report = mustCount ? acknowledged : witness.sent.get(orderId).find((one) => one.hostSeconds === hostSeconds);
    const reported = { outcome: report?.result.outcome, hostSeconds: report?.hostSeconds };
    assert.deepEqual({ orderId, outcome, hostSeconds }, { orderId, ...reported });
    assert(hostSeconds < MOST_HOST_SECONDS, `${orderId} was charged ${hostSeconds} s.`);
  }
}

/** No load ran unjournalled or for a second time, and each pass had a load at the offsets that were ordered. */
export function auditLoads({ hosts }: Site, log: LoggedEvent[]) {
  const ordered = new Map(ofType(log, 'TrialOrdered').map(({ orderId, trial }) => [orderId, trial.offsets]));
  const lives = new Map();
  for (const { orderId, journalled, offsets, life } of hosts.flatMap((host) => host.loads())) {
    assert.deepEqual({ orderId, journalled, offsets }, { orderId, journalled: offsets, offsets: ordered.get(orderId) });
    assert.equal(lives.get(orderId) ?? life, life, `${orderId} ran twice.`);
    lives.set(orderId, life);
  }
  for (const { orderId, outcome } of ofType(log, 'TrialFinished')) {
    assert(outcome.verdict !== 'pass' || lives.has(orderId), `${orderId} passed with no load.`);
  }
}

/** Every session has ended and saw the true baseline. Each host holds that, or the profile that it was given last. */
export function auditHosts({ hosts }: Site, log: LoggedEvent[]) {
  assert.equal(ofType(log, 'SessionEnded').length, ofType(log, 'SessionCreated').length, 'A session has not ended.');
  const baseline = Array(6).fill(BASELINE_OFFSET);
  for (const { inventory } of ofType(log, 'HostInspected')) {
    assert.deepEqual(Object.values(inventory.context.baseline), baseline);
  }
  for (const host of hosts) {
    const { sessionId } = ofType(log, 'SessionCreated').findLast((created) => created.host === host.name);
    const { event: ending } = log.find(
      ({ streamId, event }) => streamId === sessionId && event.type === 'SessionEnded',
    );
    const allowed = [baseline, ...(ending.status === 'completed' ? [Object.values(ending.offsets)] : [])].map(String);
    const held = String(Object.values(host.machineState().boot.smu.offsets));
    assert(allowed.includes(held), `${host.name} is left on ${held}.`);
  }
}

/** Every row of every read model. Nothing may write to the log meanwhile. */
export async function auditHistory(site: Site, database) {
  const rows = async () => {
    // History catches up before it answers.
    await eventually(() => site.api.get('runs'), PATIENCE_MS);
    const tables = await database.query(
      "SELECT tablename FROM pg_tables WHERE schemaname = 'history' AND tablename <> 'checkpoint' ORDER BY 1",
    );
    const read = ({ tablename }) => database.query(`SELECT to_jsonb(t) AS row FROM history.${tablename} t ORDER BY 1`);
    return (await Promise.all(tables.map(read))).flat();
  };
  const rebuilds = async () => (await database.query('SELECT rebuilds FROM history.checkpoint'))[0].rebuilds;
  const [live, rebuildsBefore] = [await rows(), await rebuilds()];
  await eventually(() => site.api.request('POST', 'history/rebuild', {}), PATIENCE_MS);
  assert.deepEqual(await rows(), live, 'Rebuilt history differs from live history.');
  assert((await rebuilds()) > rebuildsBefore, 'History was not rebuilt.');
  return live.length;
}
