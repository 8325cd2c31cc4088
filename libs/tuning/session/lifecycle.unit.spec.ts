import { describe, expect, it } from 'vitest';
import { NotFoundError, outcomeOf, RefusedError, TuningOptions } from '#libs/contracts';
import { given } from '../decider.fixture.ts';
import { sessionDecider } from './index.ts';
import { admitted, hostCrash, inventoryOf, PASS, problem, started, TestSession } from './session.fixture.ts';

const a = (type, fields = {}) => expect.objectContaining({ type, ...fields });
const numbered = (number) => expect.stringMatching(`^s-${number}-[0-9a-f]{8}$`);
const pauseBy = (cause) => ({ type: 'Pause', cause, reason: 'Because.' });

describe('a session', () => {
  it('is created once, and waits in the queue', () => {
    const session = new TestSession();
    const create = { sessionId: 's', host: 'n1', campaignId: 'c', options: TuningOptions.parse({}), revalidates: null };
    expect(session.view).toMatchObject({ status: 'queued', stage: 'not started', cores: [], context: null });
    session.when({ type: 'Create', ...create }).thenEmits([]);
    session.when({ type: 'Create', ...create, host: 'n2' }).thenThrows(RefusedError);
    given(sessionDecider, []).when({ type: 'Admit' }).thenThrows(NotFoundError);
  });

  it('inspects its host first, once however often it is admitted', () => {
    new TestSession()
      .when({ type: 'Admit' })
      .thenEmits([{ type: 'SessionAdmitted' }, { type: 'InspectionOrdered', orderId: 's-1' }]);
    admitted().when({ type: 'Admit' }).thenEmits([]);
  });

  it('records a result and orders the next trial in one decision', () => {
    const session = started();
    session
      .when(session.outcome(PASS))
      .thenEmits([a('TrialFinished', { orderId: numbered(2) }), a('TrialOrdered', { orderId: numbered(3) })]);
  });

  it('takes no report of other work under the same number, as after a restore from a backup', () => {
    const [lost, restored] = [started().finish(PASS), started().finish(outcomeOf('computation'))];
    expect(restored.state.orders).toBe(lost.state.orders);
    expect(restored.trial).not.toEqual(lost.trial);
    restored.when(lost.outcome(PASS)).thenEmits([]);
  });

  it('counts a report that is delivered twice once', () => {
    const session = started();
    const report = session.outcome(PASS);
    session.send(report).when(report).thenEmits([]);
  });

  it('sums the time and reboots of every report', () => {
    expect(started().finish(PASS, hostCrash(), outcomeOf('inconclusive')).view).toMatchObject({
      hostSeconds: 1 + 3 * 60,
      reboots: 1,
      trials: 3,
      failures: 1,
    });
  });

  it('completes only when its profile has been applied', () => {
    const session = started().run();
    const offsets = { 0: -20, 1: -20 };
    expect(session.work).toEqual({ kind: 'apply', offsets, contextId: 'context' });
    expect(session.view).toMatchObject({ status: 'running', stage: 'applying', offsets: null, validated: false });
    expect(session.complete().view).toMatchObject({ status: 'completed', offsets, validated: true, progress: 1 });
  });

  it('completes when the profile went on just as it was paused', () => {
    expect(started().run().pause().complete().view.status).toBe('completed');
  });

  it('cannot be aborted once its profile is on the way to the host', () => {
    const session = started().run();
    session.when({ type: 'Abort' }).thenThrows('is being applied');
  });

  it('retries an apply that was interrupted', () => {
    const session = started().run();
    session.when(session.reportOf(problem('interrupted'))).thenEmits([a('OrderFailed'), a('ApplyOrdered')]);
  });

  it('ends unproven rather than order a trial that does not fit the budget', () => {
    const session = started({ options: { budgetSeconds: 121 } }).finish(PASS);
    session
      .when(session.outcome(PASS))
      .thenEmits([a('TrialFinished'), a('SessionEnded', { status: 'unproven', offsets: null })]);
  });

  it('gives mode and FFT sizes only to a backend that has them, and all threads only to several cores', () => {
    const stressNg = started({ options: { backend: 'stress-ng', mode: 'AVX512' } });
    expect(stressNg.trial).toMatchObject({ onHeat: 'stop', load: { mode: null, fft: null, threads: 'one' } });
    const allCores = started({ revalidates: { 0: -9, 1: -9 }, options: { failOnStretch: true } }).finish(PASS, PASS);
    expect(allCores.trial).toMatchObject({ onStretch: 'fail', load: { mode: 'SSE', fft: 'SMALL', threads: 'all' } });
  });
});

describe('pausing, resuming and aborting', () => {
  it('records a result that arrives while paused or ended, and orders nothing', () => {
    for (const session of [started().pause(), started().send({ type: 'Abort' })]) {
      expect(session.view.stopping).toBe(true);
      session.when(session.outcome(hostCrash())).thenEmits([a('TrialFinished')]);
      expect(session.finish(hostCrash()).view).toMatchObject({ stopping: false, reboots: 1 });
    }
  });

  it('waits for the order that is still out, then inspects the host again', () => {
    const session = started().pause().send({ type: 'Resume' });
    session.when({ type: 'Admit' }).thenEmits([{ type: 'SessionAdmitted' }]);
    session.send({ type: 'Admit' });
    session.when(session.outcome(PASS)).thenEmits([a('TrialFinished'), a('InspectionOrdered')]);
  });

  it('fails when the context changed during a pause, and keeps the one its results belong to', () => {
    const session = started().pause().finish(PASS).resume();
    const flashed = inventoryOf();
    Object.assign(flashed.context, { id: 'other', bios: '2.0' });
    expect(session.send(session.inspection(flashed)).view).toMatchObject({
      status: 'failed',
      reason: expect.stringContaining('context changed (BIOS)'),
      context: { bios: '1.0' },
    });
  });

  it('is harmless to repeat', () => {
    started().pause().when(pauseBy('operator')).thenEmits([]);
    started().pause().send({ type: 'Resume' }).when({ type: 'Resume' }).thenEmits([]);
    started().send({ type: 'Abort' }).when({ type: 'Abort' }).thenEmits([]);
  });

  it('lets an operator take over a pause that would end by itself, but not the reverse', () => {
    const silent = started().send(pauseBy('host-silent'));
    silent.when(pauseBy('operator')).thenEmits([a('SessionPaused', { cause: 'operator' })]);
    started().pause().when(pauseBy('host-silent')).thenEmits([]);
  });

  it('says why the status does not allow it', () => {
    for (const command of [pauseBy('operator'), { type: 'Resume' }, { type: 'Abort' }, { type: 'Admit' }]) {
      started().complete().when(command).thenThrows('it has ended (completed)');
    }
    started().pause().when({ type: 'Admit' }).thenThrows('is paused');
  });
});

describe('a host that cannot be tuned', () => {
  const host = inventoryOf();
  const gaps = [
    { feature: 'curve-optimizer', reason: 'No driver.', remedy: 'Load it.' },
    { feature: 'y-cruncher', reason: 'Not on the PATH.', remedy: 'Install it.' },
  ];

  it.each([
    ['no offset range', { inventory: { ...host, gaps, offsetRange: null } }, /offsets\. No driver\. Load it\.$/],
    ['no baseline', { inventory: { ...host, context: { ...host.context, baseline: null } } }, /BIOS offsets/],
    ['no such backend', { inventory: { ...host, gaps }, options: { backend: 'y-cruncher' } }, /-ng\. Not on the PATH/],
    ['no such mode', { options: { mode: 'AVX512' } }, /cannot run AVX512.*SSE, AVX2/],
    ['no offsets to inherit', { options: { inheritCurrent: true }, current: null }, /inherit/],
    ['other cores than the profile', { revalidates: { 0: -5 } }, /cores 0, but this host has 0-1/],
    ['a range that leaves out the profile', { revalidates: { 0: -5, 1: -40 } }, /-40 for core 1.*-30 to 30/],
  ])('fails with cause and remedy for %s', (_, scene, reason) => {
    const session = started(scene);
    expect(session.view).toMatchObject({ status: 'failed', reason: expect.stringMatching(reason) });
    expect(session.ordered).toEqual([]);
  });

  it('fails rather than pass limits that its agent narrowed during a pause', () => {
    const session = started().pause().finish(PASS).resume();
    session
      .when(session.inspection({ ...host, offsetRange: { min: -3, max: 0 } }))
      .thenEmits([a('HostInspected'), a('SessionEnded', { status: 'failed' })]);
  });
});
