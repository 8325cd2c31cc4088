import { describe, expect, it } from 'vitest';
import { given } from '../decider.fixture.ts';
import { replay } from '../decider.ts';
import { admissible, campaignDecider } from './campaign.decider.ts';

const queued = [
  { type: 'CampaignStarted', maxParallel: 1 },
  { type: 'SessionQueued', sessionId: 'a', host: 'n1' },
  { type: 'SessionQueued', sessionId: 'b', host: 'n2' },
];
const full = [...queued, { type: 'SlotTaken', sessionId: 'a' }];

describe('a campaign with a cap of one', () => {
  it('passes over a host that is not ready', () => {
    expect(admissible(replay(campaignDecider, queued), (host) => host !== 'n1')[0]).toEqual({
      sessionId: 'b',
      host: 'n2',
    });
  });

  it('lets no second session run', () => {
    expect(admissible(replay(campaignDecider, full), () => true)).toEqual([]);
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
    expect(admissible(resumed, () => true)[0].sessionId).toBe('b');
  });
});
