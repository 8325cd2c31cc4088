import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { isFailure, type LoggedEvent } from '#libs/contracts';
import { eventually } from '../support/cli.ts';
import { floorMhzIn } from './operator.ts';
import type { Site } from './site.ts';
import { PATIENCE_MS } from './supervised.ts';
import { BASELINE_OFFSET } from './test-host.ts';

/** Far above any trial with its reboot, and far below the least skew. */
const MOST_HOST_SECONDS = 3600;

const isEvidence = ({ verdict }) => verdict === 'pass' || isFailure(verdict);

const inStream = (log: LoggedEvent[], id: string) => log.filter(({ streamId }) => streamId === id);

export const ofType = (log: LoggedEvent[], ...types: string[]) =>
  log.filter(({ event }) => types.includes(event.type)).map(({ event }) => event);

const ORDERS = [
  'InspectionOrdered',
  'TrialOrdered',
  'ApplyOrdered',
  'SoakTrialOrdered',
  'InstallOrdered',
  'ChangeOrdered',
];
const RESULTS = [
  ...['HostInspected', 'TrialFinished', 'ProfileApplied', 'OrderFailed'],
  ...['SoakTrialFinished', 'InstallReported', 'ChangeMade', 'ChangeFailed'],
];
const BASELINE = Object.fromEntries([0, 1, 2, 3, 4, 5].map((core) => [core, BASELINE_OFFSET]));

/** Every order in the log, by id, with the results that follow it in its stream. */
export function ordersIn(log: LoggedEvent[]) {
  const orders = new Map();
  const latest = new Map();
  for (const { kind, streamId, event } of log) {
    if (ORDERS.includes(event.type)) {
      const orderId = event.orderId ?? event.changeId;
      assert(!orders.has(orderId), `${orderId} was ordered twice.`);
      orders.set(orderId, { kind, order: event, results: [] });
      latest.set(streamId, orderId);
    } else if (RESULTS.includes(event.type)) orders.get(event.orderId ?? latest.get(streamId)).results.push(event);
  }
  return orders;
}

/** Not every kind of result keeps every part of its report. */
function isRecordOf(event, { result, hostSeconds }) {
  const reported = { ...result, hostSeconds };
  const kept = ['outcome', 'hostSeconds', 'output', 'problem'].filter((part) => part in event);
  return kept.every((part) => isDeepStrictEqual(event[part], reported[part]));
}

/** Each order has one result, which its host did send. Evidence that NATS acknowledged is that result. */
export function auditResults({ witness }: Site, log: LoggedEvent[]) {
  const orders = ordersIn(log);
  assert.deepEqual(
    new Set(witness.sent.keys()),
    new Set(orders.keys()),
    'Hosts reported on other orders than the log has.',
  );
  for (const [orderId, { results }] of orders) {
    assert.equal(results.length, 1, `${orderId} has ${results.length} results.`);
    const [result] = results;
    const acknowledged = witness.acknowledged.get(orderId);
    const mustCount = acknowledged?.result.kind === 'trial' && isEvidence(acknowledged.result.outcome);
    const reports = mustCount ? [acknowledged] : witness.sent.get(orderId);
    assert(
      reports.some((report) => isRecordOf(result, report)),
      `The log has ${JSON.stringify(result)} for ${JSON.stringify(reports)}.`,
    );
    assert((result.hostSeconds ?? 0) < MOST_HOST_SECONDS, `${orderId} was charged ${result.hostSeconds} s.`);
  }
}

/**
 * No load ran unjournalled or for a second time, and each pass had a load. That ran at the offsets ordered, or, where
 * none were, at those that its result names.
 */
export function auditLoads({ hosts }: Site, log: LoggedEvent[]) {
  const orders = ordersIn(log);
  const lives = new Map();
  for (const { orderId, journalled, offsets, life } of hosts.flatMap((host) => host.loads())) {
    const { order, results } = orders.get(orderId) ?? assert.fail(`A load ran for ${orderId}, which is no order.`);
    assert.deepEqual({ orderId, journalled }, { orderId, journalled: order.trial.offsets });
    const claimed = order.trial.offsets ?? (isEvidence(results[0].outcome) ? results[0].offsets : null);
    if (claimed) assert.deepEqual({ orderId, offsets }, { orderId, offsets: claimed });
    assert.equal(lives.get(orderId) ?? life, life, `${orderId} ran twice.`);
    lives.set(orderId, life);
  }
  for (const [orderId, { order, results }] of orders) {
    const needsLoad = results[0].outcome?.verdict === 'pass' && order.trial.cores.length > 0;
    assert(!needsLoad || lives.has(orderId), `${orderId} passed with no load.`);
  }
}

/** Each host of a rollout has one turn at most, and only once every host of the waves before has finished. */
export function auditWaves(log: LoggedEvent[]) {
  for (const { rolloutId, waves } of ofType(log, 'RolloutStarted')) {
    const turns = ofType(inStream(log, rolloutId), 'HostSoaking', 'HostFinished').map(
      ({ type, host }) => `${type} ${host}`,
    );
    assert.equal(new Set(turns).size, turns.length, `A host had two turns in rollout ${rolloutId}.`);
    for (const [index, wave] of waves.entries()) {
      const soaks = wave.map(({ host }) => `HostSoaking ${host}`);
      const start = turns.findIndex((turn) => soaks.includes(turn));
      const isOver = ({ host }) => turns.slice(0, start).includes(`HostFinished ${host}`);
      assert(start < 0 || waves.slice(0, index).flat().every(isOver), `Wave ${index + 1} of ${rolloutId} began early.`);
    }
  }
}

/** The profile in service is one that passed its soak, and no core is deeper than it was there. */
function offsetsInService(log: LoggedEvent[], { profile, offsets }) {
  const { soakId, deployment } = ofType(log, 'SoakStarted').find(
    (soak) => soak.deployment?.rolloutId === profile.rolloutId,
  );
  const [ending] = ofType(inStream(log, soakId), 'SoakEnded');
  assert.equal(ending.status, 'passed', `Profile ${profile.profileId} is in service, but its soak did not pass.`);
  for (const [core, proved] of Object.entries(deployment.offsets)) assert(offsets[core] >= proved);
  return offsets;
}

/** The profile that the log says is in force. Without one: the baseline, or what its last completed session gave. */
function offsetsAllowed(log: LoggedEvent[], host: string) {
  const status = ofType(inStream(log, host), 'ProfileStateChanged').at(-1)?.status;
  assert(
    !['pending', 'suspended', 'drifted', 'failed'].includes(status?.state),
    `${host}'s profile is ${status?.state}.`,
  );
  if (status?.state === 'applied') return [offsetsInService(log, status)];
  const completed = ofType(log, 'SessionCreated')
    .filter((created) => created.host === host)
    .flatMap(({ sessionId }) => ofType(inStream(log, sessionId), 'SessionEnded'))
    .findLast((ending) => ending.status === 'completed');
  return [BASELINE, completed?.offsets];
}

/** Every job has ended, and every session saw the true baseline. Each host holds the offsets and the policy it should. */
export function auditHosts({ hosts }: Site, log: LoggedEvent[]) {
  for (const [start, end] of [
    ['SessionCreated', 'SessionEnded'],
    ['StressRunStarted', 'StressRunEnded'],
    ['SoakStarted', 'SoakEnded'],
    ['HostClaimed', 'HostReleased'],
  ]) {
    assert.equal(ofType(log, end).length, ofType(log, start).length, `A ${start} has no ${end}.`);
  }
  for (const { inventory } of ofType(log, 'HostInspected')) assert.deepEqual(inventory.context.baseline, BASELINE);
  const floorKhz = 1000 * floorMhzIn(ofType(log, 'PolicyRevised').at(-1).source);
  for (const host of hosts) {
    const { smu, settings } = host.machineState().boot;
    const isAllowed = offsetsAllowed(log, host.name).some((allowed) => isDeepStrictEqual(allowed, smu.offsets));
    assert(isAllowed, `${host.name} is left on ${Object.values(smu.offsets)}.`);
    assert.equal(
      Number(settings['min frequency request of CPU 0']),
      floorKhz,
      `${host.name} lacks the policy's latest revision.`,
    );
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
