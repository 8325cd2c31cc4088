import { appendFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { need } from '../../../../tests/support/requirements.ts';
import { rootedHost } from './linux-host.fixture.ts';
import { createLinuxHost } from './linux-host.ts';

const LOG =
  '6,7,1500000,-;first; more\n SUBSYSTEM=cpu\n0,8,2000000,-,caller=T1;rcu: \\x093 caf\\xc3\\xa9\n12,9,3,-;user\n';

it("gives the kernel's own records, and moves the cursor past the others", async () => {
  expect(await rootedHost({ '/dev/kmsg': LOG }).host.kernelLog.read(null)).toEqual({
    records: [
      { sequence: 7, uptimeSeconds: 1.5, text: 'first; more' },
      { sequence: 8, uptimeSeconds: 2, text: 'rcu: \t3 café' },
    ],
    lastSequence: 9,
    lost: false,
  });
});

it('goes on from a cursor, and reports a gap in the sequence as lost', async () => {
  const { root, host } = rootedHost({ '/dev/kmsg': LOG });
  expect(await host.kernelLog.read(9)).toEqual({ records: [], lastSequence: 9, lost: false });
  expect((await host.kernelLog.read(6)).lost).toBe(false);
  expect((await host.kernelLog.read(5)).lost).toBe(true);
  appendFileSync(`${root}/dev/kmsg`, '4,11,4,-;later\n');
  expect(await host.kernelLog.read(9)).toMatchObject({ records: [{ text: 'later' }], lastSequence: 11, lost: true });
});

it('rejects where there is no log, rather than call it clean', async () => {
  await expect(rootedHost().host.kernelLog.read(null)).rejects.toMatchObject({ code: 'ENOENT' });
});

it("reads this machine's log without waiting, from any cursor", async (context) => {
  const { kernelLog } = createLinuxHost();
  const all = await kernelLog.read(null).catch((error) => need(context, false, `a readable /dev/kmsg (${error.code})`));
  const newest = all.records.at(-1);
  need(context, newest !== undefined, 'a kernel record in /dev/kmsg');
  expect((await kernelLog.read(all.lastSequence)).records).not.toContainEqual(newest);
  expect((await kernelLog.read(newest.sequence - 1)).records[0]).toEqual(newest);
});
