import { connect, RetentionPolicy } from 'nats';
import pg from 'pg';
import { natsOptions } from '#libs/bus';
import { delay } from '#libs/runtime';
import { startTestNats, startTestPostgres } from '../support/servers.ts';

/** The least that a trial can cost: its report, one transaction, the next order and two events. Gives trials a second. */
export async function bareLoop(hosts: number, seconds: number, { report, order, event }: Record<string, string>) {
  const [postgres, nats] = await Promise.all([startTestPostgres(), startTestNats()]);
  const pool = new pg.Pool({ connectionString: postgres.url });
  // The server is stopped while the pool's connections are still closing.
  pool.on('error', () => {});
  const connection = await connect(natsOptions(nats.url, 'bare loop'));
  try {
    await pool.query('CREATE TABLE events (position bigserial PRIMARY KEY, event jsonb)');
    const { streams } = await connection.jetstreamManager();
    await streams.add({ name: 'BARE', subjects: ['bare.>'], retention: RetentionPolicy.Limits });
    const jetstream = connection.jetstream();
    let trials = 0;
    let isRunning = true;
    const loops = Array.from({ length: hosts }, async (_, host) => {
      while (isRunning) {
        await jetstream.publish(`bare.reports.${host}`, report);
        await pool.query('INSERT INTO events (event) VALUES ($1), ($1)', [event]);
        await Promise.all([order, event, event].map((body) => jetstream.publish(`bare.out.${host}`, body)));
        trials++;
      }
    });
    await delay(seconds * 1000);
    isRunning = false;
    const perSecond = trials / seconds;
    await Promise.all(loops);
    return perSecond;
  } finally {
    await Promise.all([connection.close(), pool.end()]);
    await Promise.all([postgres.stop(), nats.stop()]);
  }
}
