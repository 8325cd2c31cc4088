import { describe, expect, it } from 'vitest';
import { outcomeOf } from '#libs/contracts';
import { hostCrash, wrongResult } from '../session/session.fixture.ts';
import { chipOf, hostOf, prove } from './qualify.fixture.ts';

const SHAPES = [[2], [3], [6], [8], [6, 6], [8, 8]].map((dies) => ({ dies }));
const SEEDS = Array.from({ length: 20 }, (_, index) => index + 1);
const swap = (a, b) => ({ [a]: b, [b]: a });
const secondsOf = (trials) => trials.reduce((sum, { durationSeconds }) => sum + durationSeconds, 0);
const isMoved = ({ offsets }) => Object.values(offsets).some((offset) => offset !== 0);

describe.for(SHAPES)('dies of $dies cores', ({ dies }) => {
  const host = hostOf(dies);
  const ids = host.cores.map(({ core }) => core);
  const pairs = ids.flatMap((a) => ids.filter((b) => b > a).map((b) => [a, b]));

  it.for(['requests', 'rail'])('pass by their %s, within five minutes of load', (reads) => {
    const { status, cores, trials } = prove(chipOf({ reads }), host);
    expect(status).toBe('pass');
    for (const { millivoltsPerStep } of cores) expect(Math.abs(millivoltsPerStep - 3.5)).toBeLessThan(0.6);
    expect(secondsOf(trials)).toBeLessThan(300);
  });

  it.for(['requests', 'rail', 'package'])('fail by their %s if offsets are ignored', (reads) => {
    const { qualified, detail } = prove(chipOf({ reads, millivoltsPerStep: 0 }), host);
    expect([qualified, detail]).toEqual([false, expect.stringContaining('ignores them')]);
  });

  it('fail with any two cores swapped, and name those two', () => {
    for (const [a, b] of pairs) {
      const { qualified, cores } = prove(chipOf({ gets: swap(a, b) }), host);
      const strays = cores.filter(({ core, follows }) => follows !== core).map(({ core, follows }) => [core, follows]);
      expect([qualified, Object.fromEntries(strays)]).toEqual([false, swap(a, b)]);
    }
  });

  it('fail by the rail alone with their first and last cores swapped', () => {
    expect(prove(chipOf({ reads: 'rail', gets: swap(0, ids.at(-1)) }), host).status).toBe('fail');
  });

  it('fail if requests are read through the same wrong map that offsets are written through', () => {
    for (const [a, b] of pairs)
      expect(prove(chipOf({ readAs: swap(a, b) }), host).detail).toMatch(/as idle under load/);
  });
});

describe('the offset proof', () => {
  it('finds two whole dies swapped, and a single core that nothing reaches', () => {
    const gets = Object.fromEntries(hostOf().cores.map(({ core }) => [core, core ^ 8]));
    expect(prove(chipOf({ gets })).detail).toMatch(/core 0 follows that of core 8/);
    expect(prove(chipOf({ gets: { 11: 99 } })).detail).toMatch(/^On core 11 the voltage request does not follow/);
  });

  it.for([1, 3])('is right about every chip through %i mV of noise', (noiseMillivolts) => {
    const verdicts = (traits) =>
      new Set(SEEDS.map((seed) => prove(chipOf({ ...traits, noiseMillivolts, seed })).status));
    expect([...verdicts({ millivoltsPerStep: 2.5 })]).toEqual(['pass']);
    expect([...verdicts({ millivoltsPerStep: 0 })]).toEqual(['fail']);
    expect([...verdicts({ gets: swap(2, 4) })]).toEqual(['fail']);
  });

  it.for(['requests', 'rail'])(
    'neither fails a good chip nor passes a swapped one when noise drowns its %s',
    (reads) => {
      for (const seed of SEEDS) {
        const noisy = { reads, noiseMillivolts: 15, seed };
        expect(prove(chipOf(noisy)).status).toBe('unproved');
        expect(prove(chipOf({ ...noisy, gets: swap(2, 4) })).status).not.toBe('pass');
      }
    },
  );

  it('loads a core alone if it has no neighbour on its die', () => {
    expect(prove(chipOf(), hostOf([1, 1])).status).toBe('pass');
    expect(prove(chipOf({ gets: swap(0, 8) }), hostOf([1, 1])).status).toBe('fail');
  });

  it('takes more clock at the same rail voltage as an effect', () => {
    expect(prove(chipOf({ reads: 'rail', millivoltsPerStep: 0, mhzPerStep: 20 })).status).toBe('pass');
  });

  it('says what stayed unproved with only power and clock, and stops after one trial with no reading', () => {
    const unproved = {
      qualified: true,
      status: 'unproved',
      detail: expect.stringContaining('right core stayed unproved'),
    };
    expect(prove(chipOf({ reads: 'package' }))).toMatchObject(unproved);
    expect(prove(chipOf({ reads: 'nothing' }))).toMatchObject({ ...unproved, trials: { length: 1 } });
  });

  it('says that an agent is too old where it could prove nothing', () => {
    const { checks } = prove(chipOf({ reads: 'nothing' }), hostOf([8], undefined, { agentFeatures: undefined }));
    expect(checks[0].detail).toMatch(/too old to prove that an offset reaches the right core/);
  });
});

describe('the offsets that it writes', () => {
  it.for([
    [0, -30, 30, [-5, 0]],
    [-20, -30, 30, [-20, -15]],
    [-3, -30, 30, [-3, 0]],
    [5, -30, 30, [0, 5]],
    [0, -2, 0, [-2, 0]],
    [0, 0, 30, [0, 5]],
    [-20, -10, 0, [-20, -10]],
  ])('from a baseline of %i within %i to %i are %j', ([baseline, min, max, written]) => {
    const host = hostOf([8], () => baseline, { offsetRange: { min, max } });
    expect(prove(chipOf(), host)).toMatchObject({ status: 'pass', written });
  });

  it('are none where the limits leave no room', () => {
    const host = hostOf([8], undefined, { offsetRange: { min: -1, max: 0 } });
    expect(prove(chipOf(), host)).toMatchObject({ status: 'unproved', written: [] });
  });

  it.for(['requests', 'rail'])("follow each core's own baseline, judged by %s", (reads) => {
    const host = hostOf([6, 6], (core) => -2 * core);
    expect(prove(chipOf({ reads }), host).status).toBe('pass');
    expect(prove(chipOf({ reads, gets: swap(1, 9) }), host).status).toBe('fail');
  });

  it('leave half of each die at the baseline', () => {
    for (const { offsets } of prove(chipOf()).trials.filter(isMoved)) {
      const moved = Object.keys(offsets).filter((core) => offsets[core] !== 0);
      expect([moved.length, moved.filter((core) => Number(core) < 8).length]).toEqual([8, 4]);
    }
  });
});

describe('a trial that does not pass', () => {
  const failing =
    (when, outcome, chip = chipOf()) =>
    (trial) =>
      when(trial) ? outcome : chip(trial);
  const isDeeper = ({ offsets }) => Object.values(offsets).some((offset) => offset < 0);

  it('below the baseline sends the proof above it', () => {
    const { status, trials } = prove(failing(isDeeper, hostCrash()));
    expect([status, trials.filter(isDeeper).length]).toEqual(['pass', 1]);
  });

  it('with a wrong result at the baseline fails the host', () => {
    const { qualified, detail } = prove(failing((trial) => !isMoved(trial), wrongResult()));
    expect([qualified, detail]).toEqual([false, expect.stringContaining('no offset below its BIOS value')]);
  });

  it('for a machine check that was logged late speaks of the earlier offset, and not of the baseline', () => {
    const chip = chipOf();
    const setbacks = [wrongResult(), outcomeOf('mce', { blamedCore: 2, blamedOffset: -5 })];
    expect(prove((trial) => setbacks.shift() ?? chip(trial))).toMatchObject({ status: 'pass', qualified: true });
  });

  it('with one crash at the baseline may be a power cut, and with three is not', () => {
    const once = (trial) => !isMoved(trial) && trial.load.threads === 'one';
    expect(prove(failing(once, hostCrash())).qualified).toBe(true);
    expect(prove(() => hostCrash())).toMatchObject({ qualified: false, trials: { length: 4 } });
  });

  it('for a broken tool is a warning while another tool works', () => {
    const broken = outcomeOf('setup-error', { cause: 'tool-error' });
    const { qualified, checks } = prove(failing(({ load }) => load.backend === 'stress-ng', broken));
    const statuses = Object.fromEntries(checks.map(({ name, status }) => [name, status]));
    expect([qualified, statuses]).toMatchObject([true, { offsets: 'pass', mprime: 'pass', 'stress-ng': 'warn' }]);
    expect(prove(() => broken).qualified).toBe(false);
  });
});
