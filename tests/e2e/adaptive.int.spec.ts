import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Explanation, TuningOptions } from '#libs/contracts';
import { openDatabase } from '#libs/database';
import { parseFleet, scoreProfile } from '#libs/emulator';
import { EventLog } from '#libs/event-log';
import { simulateFleet } from '#libs/simulation';
import { FleetLessons } from '#libs/tuning';
import { cli, cliJson, eventually, tempFile } from '../support/cli.ts';
import { quietLog, type Rack, startRack } from '../support/rack.ts';

const HOSTS = [{ name: 'n', count: 4, cpu: '5600X' }];
const NAMES = ['n01', 'n02', 'n03', 'n04'];
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

let rack: Rack;
let sessions;
const tune = (hosts, options = {}, more = {}) => rack.api.request('POST', 'campaigns', { hosts, options, ...more });
const completed = (name) =>
  eventually(async () => {
    const session = await rack.session(name);
    expect(session.status, session.reason).toBe('completed');
    return session;
  }, 360_000);
const scoreOf = ({ host, offsets }) => scoreProfile(rack.host(host).spec, offsets);

async function withLog(use) {
  const database = await openDatabase(rack.databaseUrl, { log: quietLog, signal: new AbortController().signal });
  try {
    return await use(await EventLog.open(database));
  } finally {
    await database.destroy();
  }
}

beforeAll(async () => {
  rack = await startRack(HOSTS);
  // One at a time: hosts teach each other, so a race between their reports would make every run a new sample.
  await tune('all', {}, { maxParallel: 1 });
  sessions = await Promise.all(NAMES.map(completed));
}, 400_000);
afterAll(() => rack?.stop());

describe('a rack tuned through the real services, with default options', { timeout: 300_000 }, () => {
  it('gives figures in line with simulate', () => {
    const { summary } = simulateFleet(parseFleet({ seed: 1, hosts: HOSTS }), TuningOptions.parse({}), 1);
    const scores = sessions.map(scoreOf);
    // The bounds allow for a sample of four.
    expect(scores.filter(({ stable }) => stable).length).toBeGreaterThanOrEqual(3);
    expect(Math.abs(mean(scores.map(({ stepsGivenUp }) => stepsGivenUp)) - summary.meanStepsGivenUp)).toBeLessThan(4);
    expect(
      Math.abs(Math.log2(mean(sessions.map(({ hostSeconds }) => hostSeconds / 3600)) / summary.meanHours)),
    ).toBeLessThan(1);
  });

  it('explains each offset, with what the other hosts taught', async () => {
    const { json } = await cliJson('tune explain --hosts n04', rack.env);
    const { cores, grounds } = Explanation.parse(json.hosts[0]);
    expect(cores.map(({ offset }) => offset)).toEqual(Object.values(sessions[3].offsets));
    const marginSteps = Object.values(grounds.assumed.margin).reduce((sum, steps) => sum + steps);
    for (const { offset, limit, trials } of cores) {
      expect(offset).toBe(Math.min(0, limit.estimate + marginSteps));
      expect(trials.length).toBeGreaterThan(0);
    }
    expect(grounds.calibration.fleet.sessions).toBe(4);
    expect((await cli('tune explain --hosts n04 --trials', rack.env)).stdout).toMatch(
      /saves .*mV[\s\S]*Observed:[\s\S]*Assumed:[\s\S]*FRONTIER +HELD BY[\s\S]*CHANCE OF FAILING[\s\S]*% +passed/,
    );
  });

  it("keeps each trial's predicted chance in history, and they add up to the session's prediction", async () => {
    const { id } = sessions[3];
    const { trials } = await rack.api.get(`runs/${id}/trials`, { limit: 500 });
    const { session } = (await rack.api.get(`sessions/${id}/explanation`)).grounds.calibration;
    const predicted = trials.filter(
      ({ failureChance, outcome }) => failureChance !== null && outcome.verdict !== 'inconclusive',
    );
    expect(predicted.reduce((sum, { failureChance }) => sum + failureChance, 0)).toBeCloseTo(
      session.predictedFailures,
      1,
    );
    expect(predicted.filter(({ outcome }) => outcome.verdict !== 'pass')).toHaveLength(session.observedFailures);
  });

  it('leaves in the log all that a new orchestrator needs to know the same', () =>
    withLog(async (log) => {
      const [fromAll, fromLatest] = [new FleetLessons(), new FleetLessons()];
      for (const { kind, streamId, event } of await log.readAll(0, 100_000))
        if (kind === 'session') fromAll.take(streamId, event);
      const latest = await log.readLessons(0, 100);
      for (const { streamId, event } of latest) fromLatest.take(streamId, event);
      const [expected, actual] = [fromAll, fromLatest].map((lessons) =>
        lessons.for('new', `${sessions[0].context.cpu} (emulated)`),
      );
      expect(latest).toHaveLength(2 * NAMES.length);
      expect(actual.sessions).toBe(4);
      expect(fromAll.for('on real silicon', sessions[0].context.cpu).sessions).toBe(0);
      expect(actual).toEqual(expected);
    }));

  it('starts a later session from the last profile, or from an exported one', async () => {
    const file = tempFile('profiles.json', (await cliJson('tune export --hosts n02', rack.env)).json);
    const { json } = await cliJson(
      `tune start --hosts n01,n02 --start-from ${file} --budget 5m --max-parallel 1 --wait --yes`,
      rack.env,
    );
    const [first, second] = await withLog((log) =>
      Promise.all(json.hosts.map(async ({ id }) => (await log.readStream('session', id))[0].event.warmStart)),
    );
    expect(first).toMatchObject({ offsets: sessions[0].offsets, from: { sessionId: sessions[0].id } });
    expect(second).toEqual({ offsets: sessions[1].offsets, from: null });
    expect(json.hosts).toMatchObject(Array(2).fill({ status: 'completed' }));
  });

  it('validates a profile again', async () => {
    await tune('n03', { validateDurationSeconds: 30 }, { revalidate: true });
    const { offsets, revalidates } = await completed('n03');
    expect(revalidates).toBe(sessions[2].id);
    for (const core of Object.keys(offsets)) expect(offsets[core]).toBeGreaterThanOrEqual(sessions[2].offsets[core]);
  });

  it("starts a session after that from the search's frontier, which a validation does not show", async () => {
    const { json } = await cliJson('tune start --hosts n03 --budget 5m --wait --yes', rack.env);
    const [created] = await withLog((log) => log.readStream('session', json.hosts[0].id));
    expect(created.event.warmStart.from.sessionId).toBe(sessions[2].id);
  });
});
