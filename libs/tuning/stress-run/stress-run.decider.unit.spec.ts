import { describe, expect, it } from 'vitest';
import { outcomeOf, StressOptions } from '#libs/contracts';
import { replay } from '../decider.ts';
import { stressRunDecider } from './stress-run.decider.ts';
import { describeStressRun } from './stress-run.view.ts';

const inventory = {
  context: {},
  backends: [
    { name: 'stress-ng', modes: [], features: ['memory'] },
    { name: 'y-cruncher', modes: ['SSE'], tests: ['BKT', 'VT3'] },
  ],
  agentFeatures: ['varied-loads'],
  cores: [0, 1, 8].map((core) => ({ core, ccd: core >> 3 })),
};
const execute = (state, command) => replay(stressRunDecider, stressRunDecider.decide(command, state), state);
const start = (options = {}, cores = inventory.cores, agentFeatures = inventory.agentFeatures) =>
  execute(stressRunDecider.initialState(), {
    type: 'Start',
    runId: 'r',
    host: 'n1',
    inventory: { ...inventory, cores, agentFeatures },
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

const report = (state, outcomes) =>
  outcomes.reduce((before, outcome) => execute(before, reportOf(before.pending.orderId, outcome)), state);
const viewAfter = (options, ...outcomes) => describeStressRun(report(start(options), outcomes));
const verdictsOf = ({ cores }) => cores.map(({ verdict }) => verdict);
const failure = (verdict, blamedCore) => outcomeOf(verdict, { blamedCore });

describe('a plan', () => {
  const stepsOf = (options) =>
    start(options).steps.map(({ phase, cores, durationSeconds }) => `${phase} ${cores} ${durationSeconds}`);
  const spectrum = (core, idle) => [`steady ${core} 800`, `stop-and-go ${core} 400`, `idle  ${idle}`];

  it.each([
    [{ preset: 'quick', cores: [0, 8] }, ['steady 0 120', 'steady 8 120']],
    [{ cores: [1] }, ['steady 1 600']],
    [{ preset: 'thorough', cores: [1] }, ['steady 1 1800', 'idle  5', 'steady 1 1800']],
    [{ preset: 'full-spectrum', cores: [1] }, [...spectrum(1, 70), ...spectrum(1, 70), ...spectrum(1, 60)]],
    [{ scope: 'per-die', pattern: 'stop-and-go' }, ['stop-and-go 0,1 600', 'stop-and-go 8 600']],
    [{ pattern: 'bursts', cores: [1] }, ['bursts 1 600']],
    [{ scope: 'all-core', seconds: 5, settleSeconds: 330 }, ['steady 0,1,8 5', 'idle  330']],
  ])('for %j', (options, steps) => {
    expect(stepsOf(options)).toEqual(steps);
  });

  it('is custom once it differs from its preset', () => {
    expect([120, 121].map((seconds) => start({ preset: 'quick', seconds }).plan.preset)).toEqual(['quick', 'custom']);
  });

  it.each([
    [{ scope: 'memory', seconds: 59 }, '1 to 60 minutes'],
    [{ scope: 'memory', seconds: 3601 }, '1 to 60 minutes'],
    [{ memoryPercent: 50 }, 'only a memory test'],
    [{ fftPreset: 'HUGE' }, 'no FFT sizes'],
    [{ tests: ['VT3'] }, 'or use y-cruncher'],
    [{ backend: 'y-cruncher', tests: ['VT3', 'N64'] }, 'no test N64 on this host. Choose from BKT, VT3.'],
    [{ scope: 'memory', pattern: 'bursts' }, 'too short to cover memory'],
    [{ preset: 'full-spectrum', cycles: 1000 }, 'which is 555 cycles here'],
  ])('is refused for %j', (options, message) => {
    expect(() => start(options)).toThrow(message);
  });

  it.each([{ pattern: 'bursts' }, { backend: 'y-cruncher', tests: ['VT3'] }])(
    'orders %j only of an agent that takes it',
    (options) => {
      const { backend, ...chosen } = options;
      expect(start(options).pending.work.trial.load).toMatchObject(chosen);
      expect(() => start(options, inventory.cores, [])).toThrow('agent is too old to run bursts');
    },
  );

  it('and its view fit one message, at the most cores and trials, with the longest texts', () => {
    const cores = Array.from({ length: 512 }, (_, core) => ({ core, ccd: 0 }));
    const state = start({ preset: 'full-spectrum' }, cores);
    const text = (number) => `${number}${'€'.repeat(550)}`;
    const outcomes = state.steps.map(({ number, cores: [blamedCore = null] }) =>
      outcomeOf('computation', { blamedCore, detail: text(number), warnings: [text(number)] }),
    );
    const view = describeStressRun({ ...state, outcomes, pending: null });
    expect(JSON.stringify(state.plan).length).toBeLessThan(4000);
    expect(Buffer.byteLength(JSON.stringify(view))).toBeLessThan(950_000);
    expect(view.trials.at(-1).number).toBe(4608);
  });
});

describe("a core's result", () => {
  it('has its mean voltage request, from trials of one thread on each core', () => {
    const reading = (core, requestVolts) => ({ core, peakMhz: null, minVolts: null, maxVolts: null, requestVolts });
    const state = start({ scope: 'all-core', cycles: 2 });
    const outcomes = [1.1, 1.2].map((volts) => outcomeOf('pass', { readings: [reading(0, volts), reading(1)] }));
    expect(state.pending.work.trial).toMatchObject({ cores: [0, 1, 8], load: { threads: 'one' } });
    const { cores } = describeStressRun({ ...state, outcomes });
    expect(cores.map(({ requestVolts }) => requestVolts)).toEqual([1.15, undefined, undefined]);
  });

  it('is its worst over the cycles, with the extremes of its readings', () => {
    const measured = (verdict, peakMhz, minVolts, maxVolts) =>
      outcomeOf(verdict, {
        blamedCore: verdict === 'pass' ? null : 1,
        readings: [{ core: 1, peakMhz, minVolts, maxVolts }],
      });
    const outcomes = [
      measured('pass', 5000, 1.1, 1.2),
      measured('mce', 5100, 1.2, 1.3),
      measured('pass', null, null, null),
    ];
    expect(viewAfter({ cores: [1], cycles: 3 }, ...outcomes).cores).toMatchObject([
      { verdict: 'mce', trialsPassed: 2, peakFrequencyMhz: 5100, minVolts: 1.1, maxVolts: 1.3, loadSeconds: null },
    ]);
  });

  it('is no pass if the run ended before all its cycles', () => {
    const view = viewAfter({ cycles: 2, stopOnFailure: true }, PASS, failure('computation', 1));
    expect([view.status, ...verdictsOf(view)]).toEqual(['failed', 'inconclusive', 'computation', 'not-run']);
  });

  it('is no failure for having been loaded when another core failed, or nobody was named', () => {
    expect(verdictsOf(viewAfter({}, failure('mce', 8), failure('mce', null), PASS))).toEqual([
      'inconclusive',
      'inconclusive',
      'mce',
    ]);
    expect(verdictsOf(viewAfter({ scope: 'all-core' }, failure('computation', 1)))).toEqual([
      'inconclusive',
      'computation',
      'inconclusive',
    ]);
  });

  it.each([
    ['mce', [failure('mce', 1)]],
    ['computation', [failure('computation', 1)]],
    ['crash', [failure('crash', 1)]],
    ['timeout', [outcomeOf('inconclusive', { cause: 'stall' })]],
    ['load-transition', [PASS, failure('computation', 1)]],
    ['idle-instability', [PASS, PASS, failure('mce', 1)]],
  ])('names the error type %s', (type, outcomes) => {
    expect(viewAfter({ preset: 'full-spectrum', cores: [1] }, ...outcomes)).toMatchObject({
      cores: [{ errorType: type }],
      errors: [{ type, trial: outcomes.length }],
    });
  });
});

describe('a late machine check', () => {
  const check = { runId: 'r', orderId: 'r-1', offset: -5, core: 0, text: 'CPU:0' };
  const charge = (state, host = 'n1') => execute(state, { type: 'Charge', host, check });

  it('counts once against the core that it names, though it arrives twice', () => {
    const state = report(charge(report(start(), [PASS])), [outcomeOf('pass', { lateChecks: [check] }), PASS]);
    const view = describeStressRun(charge(state));
    expect(view).toMatchObject({ status: 'failed', errors: [{ trial: 1, core: 0, late: true }] });
    expect(verdictsOf(view)).toEqual(['mce', 'pass', 'pass']);
  });

  it('is not counted beside the report of its own trial, which it overtook', () => {
    expect(describeStressRun(report(charge(start()), [failure('mce', 0)])).errors).toMatchObject([{ late: false }]);
  });

  it('fails a run that had completed, but only from that run’s host', () => {
    const completed = report(start(), [PASS, PASS, PASS]);
    expect([charge(completed, 'n2').status, charge(completed).status]).toEqual(['completed', 'failed']);
  });
});
