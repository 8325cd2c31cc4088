import { describe, it } from 'vitest';
import { given } from '../decider.fixture.ts';
import { hostDecider } from './host.decider.ts';

const description = { labels: { a: '1', b: '2' }, emulated: false, inventory: { context: { baseline: { 0: -5 } } } };
const joined = [
  { type: 'HostDescribed', description },
  { type: 'HostBooted', bootId: 'first', after: null },
];
const job = { kind: 'session', id: 's1' };
const crashAt = (offset) => ({ jobId: 's1', contextId: 'c', crash: { cores: [0], load: {}, offsets: { 0: offset } } });
const crashed = (offset) => ({ type: 'HostCrashed', ...crashAt(offset), atBaseline: offset >= -5 });
const crashAtBaseline = { type: 'RecordCrash', ...crashAt(-5) };

describe('a host', () => {
  it('adds nothing to the log when its agent only reconnects', () => {
    const greeting = {
      boot: { bootId: 'first', after: null },
      description: { ...description, labels: { b: '2', a: '1' } },
    };
    given(hostDecider, joined)
      .when({ type: 'Greet', ...greeting })
      .thenEmits([]);
  });

  it('serves one job at a time, and is freed only by that job', () => {
    const busy = given(hostDecider, [...joined, { type: 'HostClaimed', job }]);
    busy.when({ type: 'Claim', host: 'n1', job: { kind: 'change', id: 'c1' } }).thenThrows('tune abort --hosts n1');
    busy.when({ type: 'Release', jobId: 'c1' }).thenEmits([]);
    busy.when({ type: 'Release', jobId: 's1' }).thenEmits([{ type: 'HostReleased', jobId: 's1' }]);
  });

  it('is quarantined by its third crash in a row at the baseline', () => {
    given(hostDecider, [...joined, crashed(-5), crashed(0)])
      .when(crashAtBaseline)
      .thenEmits([
        crashed(-5),
        { type: 'HostQuarantined', reason: 'it crashed 3 boots in a row with no offset deeper than its BIOS values.' },
      ]);
  });

  it.each([
    ['a crash that can be backed off', crashed(-6)],
    ['a clean reboot', { type: 'HostBooted', bootId: 'next', after: 'clean-stop' }],
    ['being cleared', { type: 'HostCleared' }],
  ])('starts counting anew after %s', (_, event) => {
    given(hostDecider, [...joined, crashed(-5), crashed(-5), event])
      .when(crashAtBaseline)
      .thenEmits([crashed(-5)]);
  });
});
