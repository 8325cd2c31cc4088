import { beforeEach, describe, expect, it } from 'vitest';
import { deadlineSeconds } from '#libs/contracts';
import { ScriptedHost } from '../scripted-host.fixture.ts';

const MPRIME = { load: { backend: 'mprime' } } as const;
const passed = (worker = '') => `[Worker${worker} Jan 2 03:04] Self-test 36K passed!`;
const CLEAN_STOP = '[Worker Jan 2 03:05] Torture Test completed 2 tests in 1 minutes - 0 errors, 0 warnings.';

let rig: ScriptedHost;
const elapsedSeconds = () => rig.clock.ms / 1000;
/** Each time is 2 s past the load that it stands for, which is how long a scripted tool takes to start. */
const printAt = (times: number[], line: string, index = 0) => {
  for (const seconds of times) rig.at(seconds, () => rig.processes[index].print(line));
};

beforeEach(() => {
  rig = new ScriptedHost();
  rig.onSpawn = (tool) => Object.assign(tool, { onTerm: () => tool.quit(CLEAN_STOP) });
});

describe('a tool that checks at the end of a test', () => {
  it.each([
    ['mprime', passed()],
    ['y-cruncher', 'Running N63: Passed  Test Speed: 1'],
  ] as const)('%s finishes the test under way, and runs no longer', async (backend, line) => {
    printAt([26.5, 50.5, 74.5, 98.5], line);
    expect(await rig.run({ load: { backend } })).toMatchObject({ verdict: 'pass', loadSeconds: 72.5 });
    expect(elapsedSeconds()).toBeLessThan(75.5);
  });

  it('fails on a final result that comes after the duration', async () => {
    printAt([26, 50], passed());
    printAt([74], '[Worker Jan 2 03:05] FATAL ERROR: Final result was 00000000, expected: 11111111.');
    expect(await rig.run(MPRIME)).toMatchObject({ verdict: 'computation', blamedCore: 1, loadSeconds: 72 });
  });

  it.each([
    [61.9, 84],
    [62.1, 60.1],
  ])('whose test ends at %s s, between two polls, has %s s checked', async (endSeconds, loadSeconds) => {
    printAt([endSeconds, 86], passed());
    expect(await rig.run(MPRIME)).toMatchObject({ verdict: 'pass', loadSeconds });
  });

  it('does not pass if that test outlasts the deadline, whatever it prints as it stops', async () => {
    printAt([26, 50], passed());
    const detail = expect.stringContaining('had checked 48 of the 60 s');
    expect(await rig.run(MPRIME)).toMatchObject({ verdict: 'inconclusive', cause: 'no-work', loadSeconds: 48, detail });
    expect(elapsedSeconds()).toBeLessThanOrEqual(deadlineSeconds({ durationSeconds: 60 }));
  });

  it('waits for a large test that cores sharing the memory bus take minutes over', async () => {
    printAt([400], passed(), 0);
    printAt([410], passed(), 1);
    const outcome = await rig.run({ cores: [0, 1], load: { backend: 'mprime', fft: 'LARGE' } });
    expect(outcome).toMatchObject({ verdict: 'pass', loadSeconds: 398 });
  });

  it('keeps every core loaded until the last has its checked time', async () => {
    printAt([63, 124], passed(), 0);
    printAt([45, 88], passed(), 1);
    expect(await rig.run({ ...MPRIME, cores: [0, 1] })).toMatchObject({ verdict: 'pass', loadSeconds: 61 });
    expect(rig.processes.map(({ signalledAtMs }) => signalledAtMs[0])).toEqual([88_000, 88_000]);
  });

  it("waits for each of mprime's workers on a core", async () => {
    printAt([32, 62, 92], passed(' #1'));
    printAt([52, 102], passed(' #2'));
    const outcome = await rig.run({ load: { backend: 'mprime', threads: 'all' } });
    expect(outcome).toMatchObject({ verdict: 'pass', loadSeconds: 90 });
  });

  it('is held for heat in its last test too, and that time does not count', async () => {
    rig.at(65, () => Object.assign(rig, { celsius: 91 })).at(85, () => Object.assign(rig, { celsius: 60 }));
    printAt([50, 94], passed());
    expect(await rig.run({ ...MPRIME, onHeat: 'pause' })).toMatchObject({ verdict: 'pass', loadSeconds: 72 });
  });

  it('is cancelled at once, with only its finished tests counted', async () => {
    const cancel = new AbortController();
    printAt([26, 50], passed());
    rig.at(65, () => cancel.abort());
    expect(await rig.run(MPRIME, cancel.signal)).toMatchObject({ cause: 'cancelled', loadSeconds: 48 });
    expect(elapsedSeconds()).toBeLessThan(66);
  });

  it('gets a moment to say what went wrong before it is stopped', async () => {
    rig.at(9, (tool) => tool.print('Exception Encountered: AlgorithmFailedException', 'Checksum Mismatch'));
    rig.at(9.4, (tool) => tool.isAlive && tool.quit('Running VT3: Failed  Test Speed: 1'));
    const detail = 'Checksum Mismatch (AlgorithmFailedException, test VT3)';
    expect(await rig.run({ load: { backend: 'y-cruncher' } })).toMatchObject({ detail, loadSeconds: 7 });
  });
});

it('a tool that checks as it stops has checked nothing if it had to be killed', async () => {
  rig.onSpawn = (tool) => Object.assign(tool, { onTerm: () => {} });
  expect(await rig.run({ load: { backend: 'stressapptest' } })).toMatchObject({ cause: 'no-work', loadSeconds: 0 });
});
