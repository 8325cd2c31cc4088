import { describe, expect, it } from 'vitest';
import { outcomeOf } from '#libs/contracts';
import { hostCrash, PASS, started, wrongResult } from './session.fixture.ts';

const REMEDY = 'corefleet hosts clear --hosts n1';

describe.each(['classic', 'adaptive'])('a %s session that a crash at stock leaves without a profile', (strategy) => {
  const options = { strategy };
  const crashed = () => started({ options }).finish(hostCrash()).run();

  it('says that the crash may be a power cut, and how to have it forgotten', () => {
    const { offsets, reason } = crashed().view;
    expect(offsets).toBeNull();
    expect(reason).toMatch(/went down in a trial.*power cut/);
    expect(reason).toContain(REMEDY);
  });

  it('says so when the crash was in an earlier run, whether the log or only the agent remembers it', () => {
    const record = { crashes: crashed().state.crashes, baselineCrashes: 0 };
    const refusal = outcomeOf('setup-error', { cause: 'known-crash' });
    for (const session of [started({ options, record }), started({ options }).finish(refusal)]) {
      const { offsets, failures, reason } = session.run().view;
      expect({ offsets, failures }).toEqual({ offsets: null, failures: 0 });
      expect(reason).toMatch(/was not run.*earlier run/);
      expect(reason).toContain(REMEDY);
    }
  });
});

it('does not offer to forget crashes where a wrong result at stock ended the session', () => {
  const { view } = started().finish(wrongResult(0), PASS, hostCrash()).run();
  expect(view).toMatchObject({ status: 'unproven', reboots: 1, reason: expect.not.stringContaining(REMEDY) });
});
