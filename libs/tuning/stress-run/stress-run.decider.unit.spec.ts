import { describe, expect, it } from 'vitest';
import { outcomeOf, StressOptions } from '#libs/contracts';
import { replay } from '../decider.ts';
import { stressRunDecider } from './stress-run.decider.ts';
import { describeStressRun } from './stress-run.view.ts';

const inventory = {
  context: {},
  backends: [{ name: 'stress-ng', modes: [] }],
  cores: [0, 1, 8].map((core) => ({ core, ccd: core >> 3 })),
};
const execute = (state, command) => replay(stressRunDecider, stressRunDecider.decide(command, state), state);
const start = (options = {}) =>
  execute(stressRunDecider.initialState(), {
    type: 'Start',
    runId: 'r',
    host: 'n1',
    inventory,
    options: StressOptions.parse(options),
  });
const reportOf = (orderId, outcome) => ({
  type: 'Report',
  report: {
    orderId,
    runId: 'r',
    hostSeconds: 1,
    rebooted: outcome.cause === 'host-crash',
    result: { kind: 'trial', outcome, offsets: null },
  },
});
const PASS = outcomeOf('pass');

describe('a stress run', () => {
  it.each([
    ['completes only if every core passes', [PASS, PASS, PASS], 'completed', ['pass', 'pass', 'pass']],
    [
      'goes on after a failure',
      [outcomeOf('computation', { blamedCore: 0 }), PASS, PASS],
      'failed',
      ['computation', 'pass', 'pass'],
    ],
    [
      'is no pass if one core is unproven',
      [PASS, outcomeOf('inconclusive'), PASS],
      'inconclusive',
      ['pass', 'inconclusive', 'pass'],
    ],
    [
      'stops when the host crashes',
      [outcomeOf('crash', { cause: 'host-crash' })],
      'crashed',
      ['crash', 'not-run', 'not-run'],
    ],
    [
      'stops when the tool is missing',
      [outcomeOf('setup-error', { cause: 'missing-tool' })],
      'inconclusive',
      ['setup-error', 'not-run', 'not-run'],
    ],
  ])('%s', (_, outcomes, status, verdicts) => {
    const view = describeStressRun(
      outcomes.reduce((state, outcome) => execute(state, reportOf(state.pending.orderId, outcome)), start()),
    );
    expect([view.status, view.cores.map(({ verdict }) => verdict)]).toEqual([status, verdicts]);
  });

  it('counts a repeated report once', () => {
    const once = execute(start(), reportOf('r-1', PASS));
    expect(execute(once, reportOf('r-1', PASS))).toBe(once);
  });

  it('refuses a core the host lacks, and a mode the tool cannot choose', () => {
    expect(() => start({ cores: [1, 2] })).toThrow('no core 2. It has 0-1,8');
    expect(() => start({ backend: 'stress-ng', mode: 'AVX2' })).toThrow('cannot choose an instruction set');
  });
});
