import { describe, expect, it } from 'vitest';
import { given } from '../decider.fixture.ts';
import { replay } from '../decider.ts';
import { campaignDecider, nextToAdmit } from './campaign.decider.ts';

const queued = [
  { type: 'CampaignStarted', maxParallel: 1 },
  { type: 'SessionQueued', sessionId: 'a', host: 'n1' },
  { type: 'SessionQueued', sessionId: 'b', host: 'n2' },
];
const full = [...queued, { type: 'SlotTaken', sessionId: 'a' }];

describe('a campaign with a cap of one', () => {
  it('passes over a host that is not ready', () => {
    expect(nextToAdmit(replay(campaignDecider, queued), (host) => host !== 'n1')).toEqual({
      sessionId: 'b',
      host: 'n2',
    });
  });

  it('lets no second session run', () => {
    expect(nextToAdmit(replay(campaignDecider, full), () => true)).toBeNull();
    given(campaignDecider, full)
      .when({ type: 'Follow', sessionId: 'b', host: 'n2', status: 'running' })
      .thenThrows('already runs');
  });

  it('gives up the slot of a session that pauses, which then queues last', () => {
    const paused = { type: 'SessionLeft', sessionId: 'a' };
    given(campaignDecider, full)
      .when({ type: 'Follow', sessionId: 'a', host: 'n1', status: 'paused' })
      .thenEmits([paused]);
    const resumed = replay(campaignDecider, [...full, paused, queued[1]]);
    expect(nextToAdmit(resumed, () => true).sessionId).toBe('b');
  });
});
