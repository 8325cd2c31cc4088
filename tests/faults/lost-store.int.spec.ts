import { connect } from 'nats';
import { expect, it, onTestFinished } from 'vitest';
import { Bus, natsOptions, STREAMS } from '#libs/bus';
import { Report, SUBJECTS } from '#libs/contracts';
import { startNats } from '#libs/embedded';
import { Agent, Limits } from '#services/node-agent';
import { never, STATE_DIRECTORY, startBench } from '../safety/bench.fixture.ts';
import { eventually, tempDirectory } from '../support/cli.ts';
import { quietLog, sixCores, startRack } from '../support/rack.ts';
import { Link } from './link.ts';
import { Server } from './site.ts';

it('makes a lost stream again though no connection broke and nothing waits to be published', async () => {
  const rack = await startRack([sixCores('n1')]);
  onTestFinished(() => rack.stop());
  const connection = await connect(natsOptions(rack.natsUrl, 'test'));
  onTestFinished(() => connection.close());
  const { streams, consumers } = await connection.jetstreamManager();
  await streams.delete(STREAMS.reports.name);
  await eventually(() => consumers.info(STREAMS.reports.name, 'orchestrator'));
});

it('sends a machine check again that NATS had acknowledged and then lost', async () => {
  const nats = new Server(startNats, tempDirectory());
  await nats.start();
  onTestFinished(() => nats.stop());
  const link = new Link('agent', () => nats.url);
  const url = await link.open();
  onTestFinished(() => link.close());
  const storedCheck = async () => {
    const checks = [];
    const bus = await Bus.connect(nats.url, 'test', quietLog, never);
    onTestFinished(() => bus.close());
    await bus.ensureStreams();
    const onDelivery = ({ body }) => body.type === 'machine-check' && checks.push(body.check);
    const place = { stream: STREAMS.reports.name, name: 'test', subject: SUBJECTS.reports('*') };
    const loop = bus.consume({ ...place, schema: Report, onDelivery });
    loop.start();
    const check = await eventually(() => checks[0] ?? expect.fail('No machine check came.'));
    await loop.stop();
    await bus.close();
    return check;
  };
  const { rig, machine } = startBench();
  const settings = { name: 'n1', labels: {}, emulated: true, stateDirectory: STATE_DIRECTORY };
  const agent = new Agent({
    ...settings,
    limits: Limits.parse({}),
    host: rig.host,
    natsUrl: async () => url,
    log: quietLog,
  });
  onTestFinished(() => agent.disconnect());
  const first = storedCheck();
  await agent.start();
  machine.injectMachineCheck(3);
  await first;
  await nats.kill();
  nats.wipe('nats-data');
  await nats.start();
  expect(await storedCheck()).toEqual(await first);
});
