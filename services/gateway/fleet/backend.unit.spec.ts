import { NEVER } from 'rxjs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { QUERIES } from '#libs/contracts';
import { Backend } from './backend.service.ts';

it('leaves no timer behind when the gateway stops during a call', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const backend = new Backend({ send: () => NEVER });
  const call = backend.call(QUERIES.ping, {});
  expect(vi.getTimerCount()).toBe(1);
  backend.onApplicationShutdown();
  await expect(call).rejects.toMatchObject({ kind: 'unavailable' });
  expect(vi.getTimerCount()).toBe(0);
});
