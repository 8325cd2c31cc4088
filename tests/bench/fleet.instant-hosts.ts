import { randomUUID } from 'node:crypto';
import { Bus, type NatsAccess, ordersOf } from '#libs/bus';
import { HEARTBEAT_SECONDS, Order, Question, SUBJECTS } from '#libs/contracts';
import { type HostSpec } from '#libs/emulator';
import { emulatedChip } from '../../libs/simulation/emulated-chip.ts';
import { inventoryOf, perform } from '../../libs/simulation/simulated-host.ts';
import { quietLog } from '../support/rack.ts';

const NO_SENSORS = {
  ...{ temperatureCelsius: null, packagePowerWatts: null, coreVoltageVolts: null, socVoltageVolts: null },
  ...{ ccds: [], cores: [] },
};

/**
 * Stands where an agent does, on a connection of its own, and answers each order at once from the silicon model.
 * Like the bare loop's hosts it runs no driver, journal or stress tool, so what is left to measure is the controller.
 */
export async function joinInstantHost(spec: HostSpec, natsUrl: NatsAccess, reconnects: boolean) {
  const { name } = spec;
  const chip = emulatedChip(spec, 1);
  const bootId = randomUUID();
  let bus: Bus;
  let orderId = null;
  const send = (report) => bus.store(SUBJECTS.reports(name), report);
  const beat = () => bus.broadcast(SUBJECTS.heartbeats(name), { orderId, offsets: null, telemetry: NO_SENSORS });

  async function connect() {
    bus = await Bus.connect(natsUrl, name, quietLog, AbortSignal.timeout(120_000));
    bus.serve(SUBJECTS.questions(name), Question, async () => ({ output: { bootId } }));
    const orders = bus.consume({
      ...ordersOf(name),
      schema: Order,
      async onDelivery({ body: order, acknowledge }) {
        acknowledge();
        if (order.type !== 'work' || order.orderId === orderId) return;
        orderId = order.orderId;
        const report = { ...perform(spec, chip, order), runId: order.runId };
        if (reconnects && report.rebooted) {
          await orders.stop();
          await bus.close();
          await connect();
        }
        await send({ type: 'work', report }).catch(() => {});
      },
    });
    orders.start();
  }

  await connect();
  setInterval(beat, HEARTBEAT_SECONDS * 1000);
  const description = { labels: {}, emulated: true, inventory: inventoryOf(spec) };
  await send({ type: 'hello', messageId: randomUUID(), boot: { bootId, after: null }, description });
  beat();
}
