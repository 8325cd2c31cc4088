import { EventEmitter } from 'node:events';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { LIMITS } from '#libs/contracts';
import { Throttle } from './throttle.ts';

const newReply = () => ({ raw: new EventEmitter(), header: vi.fn() });

async function request(throttle, token) {
  const reply = newReply();
  await throttle.admit(token, reply).finally(() => reply.raw.emit('close'));
}

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

describe('the throttle', () => {
  it('refuses a token past its rate until the next window, and no other token', async () => {
    const throttle = new Throttle();
    for (let count = 0; count < LIMITS.requestsAWindow; count++) await request(throttle, 'busy');
    const reply = newReply();
    await expect(throttle.admit('busy', reply)).rejects.toMatchObject({
      status: 429,
      message: 'Too many requests: the limit is 5000 in 10 s for a token. Try again in 10 s.',
    });
    expect(reply.header).toHaveBeenCalledWith('retry-after', 10);
    await request(throttle, 'calm');
    vi.advanceTimersByTime(LIMITS.rateWindowSeconds * 1000);
    await request(throttle, 'busy');
  });

  it('holds wrong tokens against their address, and not against a right one', async () => {
    const throttle = new Throttle();
    for (let count = 0; count < LIMITS.tokenlessRequestsAWindow; count++)
      await throttle.admitStranger('::1', newReply());
    await expect(throttle.admitStranger('::1', newReply())).rejects.toMatchObject({ status: 429 });
    await request(throttle, 'right');
  });

  it('bounds what a token holds open, and frees a place when one closes', async () => {
    const throttle = new Throttle();
    const replies = Array.from({ length: LIMITS.openRequestsAToken }, newReply);
    for (const reply of replies) await throttle.admit('hoarder', reply);
    await expect(request(throttle, 'hoarder')).rejects.toThrow('2000 open at once');
    replies[0].raw.emit('close');
    await request(throttle, 'hoarder');
  });
});
