import { describe, expect, it } from 'vitest';
import { outcomeOf } from '#libs/contracts';
import { summariseCores } from './core-summaries.ts';
import { outcomeOfRun, staysSilent } from './outcome.ts';
import { addTrial, EMPTY_TALLY } from './tally.ts';
import { hostLine } from './timeline-lines.ts';

function trial(offset: number, verdict: string, { purpose = 'fine_search', cores = [0], ...known } = {}) {
  const offsets = { 0: offset, 1: 0 };
  return { purpose, trial: { cores, offsets }, offsets, outcome: outcomeOf(verdict, known), rebooted: false };
}
const coresAfter = (...trials) =>
  summariseCores(trials.reduce(addTrial, EMPTY_TALLY), null, { floor: -30, findings: [] });

describe("a core's limit", () => {
  it('is the deepest offset that a pass covers and no failure reaches', () => {
    const [core] = coresAfter(trial(-10, 'pass'), trial(-12, 'pass'), trial(-13, 'crash'), trial(-12, 'computation'));
    expect(core).toMatchObject({ limit: -11, atFloor: false, trials: 4, failures: 2 });
  });

  it('is moved by neither validation, heat nor the failure of another core', () => {
    const cores = coresAfter(
      trial(-20, 'pass'),
      trial(-15, 'crash', { purpose: 'validation_s1' }),
      trial(-20, 'inconclusive'),
      trial(-20, 'mce', { blamedCore: 1 }),
    );
    expect(cores).toMatchObject([{ limit: -20 }, { core: 1, limit: null, trials: 0, failures: 1 }]);
  });

  it('takes a late machine check at the offset that caused it', () => {
    const late = trial(0, 'mce', { cores: [1], blamedCore: 0, blamedOffset: -20 });
    expect(coresAfter(trial(-19, 'pass'), trial(-20, 'pass'), late)[0].limit).toBe(-19);
  });

  it("is the strategy's own estimate where it makes one, and never below the floor", () => {
    const tally = [trial(-10, 'pass')].reduce(addTrial, EMPTY_TALLY);
    const estimated = (estimate) =>
      summariseCores(tally, null, { floor: -30, findings: [{ core: 0, limit: { estimate } }] });
    expect(estimated(-18)).toMatchObject([{ limit: -18, atFloor: false }]);
    expect(estimated(-64)).toMatchObject([{ limit: -30, atFloor: true }]);
  });

  it('is marked where the search could go no deeper', () => {
    expect(coresAfter(trial(-30, 'pass'))).toMatchObject([{ limit: -30, atFloor: true }]);
  });
});

describe('a run whose host fell silent', () => {
  const givenUp = { actor: 'orchestrator', event: { type: 'StressRunEnded', status: 'aborted' } };
  const outcomeAfter = (stopping: boolean, ...events) =>
    outcomeOfRun({ status: 'aborted', stopping }, events.reduce(staysSilent, false));

  it('is lost until the host reports', () => {
    expect(outcomeAfter(true, givenUp)).toBe('host-lost');
    expect(outcomeAfter(false, givenUp, { actor: 'agent:a', event: { type: 'TrialFinished' } })).toBe('stopped');
  });

  it("is not confused with an operator's abort", () => {
    expect(outcomeAfter(true, { ...givenUp, actor: 'admin' })).toBe('stopped');
  });
});

describe('the timeline', () => {
  it('has a line for an event that it has no wording for', () => {
    expect(hostLine({ type: 'HostFanFailed', reason: 'it stopped.' }, null)).toEqual({
      kind: 'other',
      text: 'Host fan failed: it stopped.',
    });
  });

  it('shows changes of CPU and microcode, and nothing for a description that changed neither', () => {
    const before = { id: '1', cpu: '5600X', microcode: '0xa', baseline: { 0: 0 } };
    const described = (context) => hostLine({ type: 'HostDescribed', description: { inventory: { context } } }, before);
    expect(described({ ...before, id: '2', cpu: '5950X', microcode: null }).text).toBe(
      'Changed CPU from 5600X to 5950X; microcode from 0xa to unknown.',
    );
    expect(described(structuredClone(before))).toBeNull();
  });
});
