import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import * as z from 'zod';
import { Bus, STREAMS } from '#libs/bus';
import { LIMITS, SUBJECTS } from '#libs/contracts';
import { eventually } from '../support/cli.ts';
import { quietLog } from '../support/rack.ts';
import { startTestNats } from '../support/servers.ts';

let nats;
let bus;

beforeAll(async () => {
  nats = await startTestNats();
  bus = await Bus.connect(nats.url, 'test', quietLog, new AbortController().signal);
  await bus.ensureStreams();
});

afterAll(async () => {
  await bus.close();
  await nats.stop();
});

describe('a host that floods', () => {
  it('with reports is refused, loses none that were taken, and keeps no other host out', async () => {
    for (let count = 0; count < LIMITS.waitingReportsAHost; count++) await bus.store(SUBJECTS.reports('loud'), {});
    await expect(bus.store(SUBJECTS.reports('loud'), {})).rejects.toThrow();
    await bus.store(SUBJECTS.reports('quiet'), {});
    expect((await bus.backlog(STREAMS.reports.name, 30_000)).count).toBe(LIMITS.waitingReportsAHost + 1);
  });

  it('with readings is not heard past its allowance, while another host is', async () => {
    const heard = [];
    bus.listen('readings.*', z.number(), (_, subject) => heard.push(subject), 2);
    for (const host of ['loud', 'loud', 'loud', 'loud', 'quiet']) bus.broadcast(`readings.${host}`, 1);
    await bus.flush();
    expect(heard).toEqual(['readings.loud', 'readings.loud', 'readings.quiet']);
  });
});

it('counts every malformed message, and keeps only the latest', async () => {
  const before = bus.intake.setAsideCount;
  const sent = LIMITS.setAsideMessages + 100;
  bus.listen('numbers.*', z.number(), () => {});
  for (let index = 1; index <= sent; index++) bus.broadcast(`numbers.${index}`, 'text');
  await eventually(async () =>
    expect(await bus.readSetAside(1)).toMatchObject([{ subject: `numbers.${sent}`, excerpt: '"text"' }]),
  );
  expect(bus.intake.setAsideCount - before).toBe(sent);
  expect((await bus.backlog(STREAMS.setAside.name, 30_000)).count).toBe(LIMITS.setAsideMessages);
});
