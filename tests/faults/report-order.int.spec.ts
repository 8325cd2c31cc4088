import { connect } from 'nats';
import { expect, it, onTestFinished } from 'vitest';
import * as z from 'zod';
import { Bus, natsOptions, STREAMS } from '#libs/bus';
import { SUBJECTS } from '#libs/contracts';
import { openDatabase } from '#libs/database';
import { EventLog } from '#libs/event-log';
import { startOrchestrator } from '#services/tuner-orchestrator';
import { addConsumer } from '../../libs/bus/streams.ts';
import { inventoryOf } from '../../libs/tuning/session/session.fixture.ts';
import { never } from '../safety/bench.fixture.ts';
import { eventually } from '../support/cli.ts';
import { quietLog } from '../support/rack.ts';
import { startTestNats, startTestPostgres } from '../support/servers.ts';

const QUEUE = { stream: STREAMS.reports.name, name: 'orchestrator', subject: SUBJECTS.reports('*') };

async function openBus() {
  const nats = await startTestNats();
  onTestFinished(() => nats.stop());
  const bus = await Bus.connect(nats.url, 'test', quietLog, never);
  onTestFinished(() => bus.close());
  await bus.ensureStreams();
  return { nats, bus };
}

it('records greetings in their order though an orchestrator died with the first in hand', async () => {
  const [postgres, { nats, bus }] = await Promise.all([startTestPostgres(), openBus()]);
  onTestFinished(() => postgres.stop());
  const description = { labels: {}, emulated: true, inventory: inventoryOf() };
  const greet = (host, bootId) =>
    bus.store(SUBJECTS.reports(host), { type: 'hello', messageId: bootId, boot: { bootId, after: null }, description });
  await greet('n1', 'first');
  await greet('n1', 'second');
  await greet('n2', 'other');

  const doomed = await connect(natsOptions(nats.url, 'doomed'));
  await addConsumer(doomed, QUEUE);
  const held = await (await doomed.jetstream().consumers.get(QUEUE.stream, QUEUE.name)).next();
  const orchestrator = await startOrchestrator({
    databaseUrl: postgres.url,
    natsUrl: nats.url,
    log: quietLog,
    signal: never,
  });
  onTestFinished(() => orchestrator.stop());
  held.working();
  await doomed.drain();

  const database = await openDatabase(postgres.url, { log: quietLog, signal: never });
  onTestFinished(() => database.destroy());
  const log = await EventLog.open(database);
  const bootsOf = async (host) => (await log.readStream('host', host)).flatMap(({ event }) => event.bootId ?? []);
  const boots = () => Promise.all(['n1', 'n2'].map(bootsOf));
  await eventually(async () => expect((await boots()).flat()).toHaveLength(3));
  expect(await boots()).toEqual([['first', 'second'], ['other']]);
});

it('gives no turn to a copy of a message that has been acknowledged meanwhile', async () => {
  const { bus } = await openBus();
  const deliveries = [];
  const loop = bus.consume({ ...QUEUE, schema: z.number(), onDelivery: (delivery) => deliveries.push(delivery) });
  loop.start();
  onTestFinished(() => loop.stop());
  for (const number of [1, 2]) await bus.store(SUBJECTS.reports('n1'), number);
  const [first, second] = await eventually(() => (deliveries.length > 1 ? deliveries : expect.fail('None came.')));
  expect(await first.awaitTurn()).toBe(true);
  first.acknowledge();
  await eventually(async () => expect(await second.awaitTurn()).toBe(true));
  expect(await first.awaitTurn()).toBe(false);
});
