import assert from 'node:assert/strict';
import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, SessionEnding } from '#libs/contracts';
import { openDatabase } from '#libs/database';
import { EventLog } from '#libs/event-log';
import { delay, KeyedQueue, Loop } from '#libs/runtime';
import { eventually } from '../support/cli.ts';
import { QUICK, quietLog } from '../support/rack.ts';
import { auditHistory, auditHosts, auditLoads, auditResults, ofType } from './audit.ts';
import { planFaults } from './faults.ts';
import { Site } from './site.ts';
import { PATIENCE_MS } from './supervised.ts';

export interface FaultRun {
  seed: number;
  faults: number;
  hosts: number;
  onFault?: (done: number) => void;
}

const FAULTS_AT_ONCE = 5;
/** Without a rest, most faults would fall on a fleet that is standing still. */
const LONGEST_WAIT_FOR_PROGRESS_MS = 2000;

const hasEnded = (session) => SessionEnding.safeParse(session.status).success && !session.stopping;

/** What an operator does: resumes sessions that wait for one, and gives idle hosts work. True when all are idle. */
async function operate(site: Site, startsMore: boolean) {
  const { hosts: sessions } = await site.api.get('sessions');
  let isIdle = true;
  for (const { name } of site.hosts) {
    const session = sessions.find(({ host, id }) => host === name && id);
    if (session?.pauseCause === 'trouble') await site.api.request('POST', `sessions/${session.id}/resume`, {});
    if (!session || !hasEnded(session)) isIdle = false;
    if (!session || (startsMore && hasEnded(session))) {
      await site.api.request('POST', 'campaigns', { hosts: name, options: QUICK }).catch(() => {});
    }
  }
  return isIdle;
}

async function strikeAll(site: Site, { seed, faults, onFault }: FaultRun, logFile: string) {
  const plan = planFaults(site, seed, faults);
  const byTarget = new KeyedQueue();
  const struck: string[] = [];
  const lane = async () => {
    for (let fault = plan.shift(); fault; fault = plan.shift()) {
      const { kind, target, afterMs, strike } = fault;
      await site.witness.progress.wait(LONGEST_WAIT_FOR_PROGRESS_MS);
      await delay(afterMs);
      await byTarget.run(target, () => {
        appendFileSync(logFile, `${new Date().toISOString()} ${kind}: ${target}\n`);
        return strike();
      });
      struck.push(kind);
      onFault?.(struck.length);
    }
  };
  // A lane that fails ends the others first, so that none starts a process after the site has stopped.
  const lanes = Array.from({ length: FAULTS_AT_ONCE }, () => lane().finally(() => plan.splice(0)));
  await Promise.allSettled(lanes);
  await Promise.all(lanes);
  return struck;
}

const tally = (names: string[]) =>
  Object.fromEntries([...new Set(names)].sort().map((name) => [name, names.filter((one) => one === name).length]));

async function audit(site: Site, database) {
  const eventLog = await EventLog.open(database);
  // A request that a fault held up can still start a session, so the log has the last word.
  await eventually(async () => {
    assert(await operate(site, false), 'A session has not ended.');
    auditHosts(site, await eventLog.readAll(0, 2 ** 31));
  }, PATIENCE_MS);
  await Promise.all(site.named('orchestrator').map((each) => each.kill()));
  const log = await eventLog.readAll(0, 2 ** 31);
  assert.deepEqual(
    site.processes.flatMap(({ deaths }) => deaths),
    [],
  );
  auditResults(site, log);
  auditLoads(site, log);
  const trials = ofType(log, 'TrialFinished');
  return {
    events: log.length,
    historyRows: await auditHistory(site, database),
    acknowledged: site.witness.acknowledged.size,
    sentAgain: [...site.witness.sent.values()].filter((reports) => reports.length > 1).length,
    reboots: trials.filter(({ rebooted }) => rebooted).length,
    verdicts: tally(trials.map(({ outcome }) => outcome.verdict)),
    pauses: tally(ofType(log, 'SessionPaused').map(({ cause }) => cause)),
    endings: tally(ofType(log, 'SessionEnded').map(({ status }) => status)),
  };
}

async function runOn(site: Site, run: FaultRun, directory: string) {
  await site.start(run.hosts, run.seed);
  const pass = () => operate(site, true).then(() => false);
  const operator = new Loop({ name: 'operator', log: quietLog, intervalMs: 1000, pass });
  operator.start();
  const struck = await eventually(() => assert(site.witness.acknowledged.size > 0, 'No work began.'), PATIENCE_MS)
    .then(() => strikeAll(site, run, join(directory, 'faults.log')))
    .finally(() => operator.stop());
  const database = await openDatabase(site.postgres.url, { log: quietLog, signal: AbortSignal.timeout(PATIENCE_MS) });
  return { faults: tally(struck), ...(await audit(site, database).finally(() => database.destroy())) };
}

/** Tunes hosts under faults, then holds the log against the witnesses. Gives the run's figures. */
export async function runFaults(run: FaultRun) {
  const directory = mkdtempSync(join(tmpdir(), 'corefleet-faults-'));
  const site = new Site(directory);
  try {
    const figures = await runOn(site, run, directory).finally(() => site.stop());
    rmSync(directory, { recursive: true });
    return figures;
  } catch (error) {
    const again = `npm run bench -- faults ${run.faults} ${run.seed} ${run.hosts}`;
    const message = `Seed ${run.seed}: ${messageOf(error)}\nLogs and data are in ${directory}. The same faults: ${again}`;
    throw new Error(message, { cause: error });
  }
}
