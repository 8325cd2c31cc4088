import { describe, expect, it } from 'vitest';
import { outcomeOf } from '#libs/contracts';
import { admitted, hostCrash, inventoryOf, PASS, problem, started, wrongResult } from './session.fixture.ts';

const a = (type, fields = {}) => expect.objectContaining({ type, ...fields });
const trouble = a('SessionPaused', { cause: 'trouble' });
const inconclusive = (cause) => outcomeOf('inconclusive', { cause });
const setupError = (cause) => outcomeOf('setup-error', { cause });
const fourCores = inventoryOf([0, 0, 0, 0]);

describe('safety rule 2: no crash loop', () => {
  it("skips a trial that crashed the host in an earlier session, and counts it as the core's crash", () => {
    const crash = { cores: [0], load: started().trial.load, offsets: { 0: -3, 1: 0 } };
    const session = started({ record: { crashes: [crash], baselineCrashes: 0 } });
    session.when(session.outcome(PASS)).thenEmits([a('TrialFinished'), a('TrialSkipped'), a('TrialOrdered')]);
    expect(session.run().searched(0)).toEqual([0, -1, -2, -2]);
    expect(session.view).toMatchObject({ reboots: 0, failures: 0 });
  });

  it('runs a trial whose load differs from the one that crashed', () => {
    const crash = { cores: [0], load: { ...started().trial.load, mode: 'AVX2' }, offsets: { 0: -3, 1: 0 } };
    expect(started({ record: { crashes: [crash], baselineCrashes: 0 } }).finish(PASS).trial.offsets[0]).toBe(-5);
  });

  it('takes a crash that only the agent remembers as a skipped one', () => {
    const session = started().finish(PASS, setupError('known-crash'));
    expect(session.trial.offsets[0]).toBe(-1);
    expect(session.view.reboots).toBe(0);
  });

  it('quarantines a host at its third crash in a row with nothing to back off', () => {
    const session = started({ inventory: fourCores }).finish(hostCrash(), hostCrash());
    session
      .when(session.outcome(hostCrash()))
      .thenEmits([a('TrialFinished'), a('SessionEnded', { status: 'quarantined', offsets: null })]);
  });

  it('counts such crashes from before the session', () => {
    const after = (baselineCrashes) => started({ record: { crashes: [], baselineCrashes } });
    expect(after(2).finish(hostCrash()).view.status).toBe('quarantined');
    expect(after(3).view).toMatchObject({ status: 'quarantined', trials: 0 });
  });

  it('says of heat that a released agent cannot let a CPU sit at its limit', () => {
    const hot = inconclusive('heat');
    expect(started().finish(hot, hot, hot).view.reason).toMatch(/too old .* thermal limit/);
    const inventory = { ...inventoryOf(), agentFeatures: ['own-thermal-limit'] };
    expect(started({ inventory }).finish(hot, hot, hot).view.reason).not.toMatch(/too old/);
  });

  it('starts that count again after a crash that an offset can explain', () => {
    const session = started({ inventory: fourCores, options: { testOrder: 'round_robin' } });
    session.finish(PASS, hostCrash(), hostCrash(), PASS, hostCrash());
    expect(session.state).toMatchObject({ status: 'running', baselineCrashes: 0, reboots: 3 });
  });

  it('does not take a dead stress process for a host crash', () => {
    const died = outcomeOf('crash', { cause: 'process-died' });
    expect(started({ inventory: fourCores }).finish(died, died, died).view.status).toBe('running');
  });
});

describe('safety rule 4: a failed write pauses the work and is never evidence', () => {
  it.each([
    setupError('write-failed'),
    inconclusive('offsets-drifted'),
    setupError('missing-tool'),
    setupError('refused'),
  ])('pauses at once for $cause, and runs the same trial after a resume', (outcome) => {
    const session = started().finish(PASS);
    const { trial } = session;
    session.when(session.outcome(outcome)).thenEmits([a('TrialFinished'), trouble]);
    session.finish(outcome).resume().send(session.inspection());
    expect(session.trial).toEqual(trial);
  });

  it('does not let the return of a silent host hide it', () => {
    const session = started().send({ type: 'Pause', cause: 'host-silent', reason: 'Silent.' });
    session.when(session.outcome(setupError('write-failed'))).thenEmits([a('TrialFinished'), trouble]);
  });

  it('pauses when the profile cannot be applied, and applies it after a resume with no more trials', () => {
    const session = started().run();
    const { work } = session;
    const failure = session.reportOf(problem('write_failed'));
    session.when(failure).thenEmits([a('OrderFailed'), trouble]);
    session.send(failure).resume().send(session.inspection());
    expect(session.work).toEqual(work);
  });
});

describe('safety rule 5: a pass needs proof', () => {
  it.for([
    ['tool-error', 3],
    ['missing-tool', 1],
  ])('says how an adaptive session gets past a %s, since it uses every tool', ([cause, times]) => {
    const reasonOf = (strategy) =>
      started({ options: { strategy } }).finish(...Array(times).fill(setupError(cause))).view.reason;
    expect(reasonOf('adaptive')).toMatch(/every tool .* To do without (mprime|stress-ng), remove it/);
    expect(reasonOf('classic')).not.toMatch(/every tool/);
  });

  it.each([...['heat', 'suspend', 'stall', 'strayed', 'out-of-memory'].map(inconclusive), setupError('tool-error')])(
    'learns nothing from $cause, retries, and pauses at the third in a row',
    (outcome) => {
      const session = started().finish(PASS);
      const { trial, state } = session;
      session.finish(outcome, outcome);
      expect(session.trial).toEqual(trial);
      expect(session.state.search).toEqual(state.search);
      session.when(session.outcome(outcome)).thenEmits([a('TrialFinished'), trouble]);
    },
  );

  it('starts that count again at any evidence', () => {
    const hot = inconclusive('heat');
    expect(started().finish(hot, hot, PASS, hot, hot, wrongResult(), hot, hot).view.status).toBe('running');
  });

  it.each(['interrupted', 'cancelled'])('pauses only at the tenth trial in a row that was %s', (cause) => {
    const session = started().finish(...Array(9).fill(inconclusive(cause)));
    session.when(session.outcome(inconclusive(cause))).thenEmits([a('TrialFinished'), trouble]);
  });

  it('fails the session when a trial meets another context', () => {
    expect(started().finish(setupError('context-changed')).view.status).toBe('failed');
  });

  it('retries an inspection that fails, and pauses at the third', () => {
    const session = admitted();
    for (const _ of [1, 2]) session.send(session.reportOf(problem('internal')));
    expect(session.work).toEqual({ kind: 'inspect' });
    session.when(session.reportOf(problem('internal'))).thenEmits([a('OrderFailed'), trouble]);
  });

  it('takes no result of another kind of work for a pass', () => {
    const session = started();
    session
      .when(session.reportOf({ kind: 'apply' }))
      .thenEmits([a('OrderFailed'), a('TrialOrdered', { trial: session.trial })]);
  });
});
