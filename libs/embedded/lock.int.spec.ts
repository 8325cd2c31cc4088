import { chown, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { lockDirectory } from './index.ts';
import { scratch, spawnController } from './servers.fixture.ts';

describe('a locked directory', () => {
  it('is created private, and may be locked again once released', async () => {
    const directory = join(await scratch(), 'new/data');
    const lock = await lockDirectory(directory);
    expect((await stat(directory)).mode & 0o777).toBe(0o700);
    await lock.release();
    await lock.release();
    await (await lockDirectory(directory)).release();
  });

  it('refuses a second controller until the first is killed', async () => {
    const directory = await scratch();
    const first = await spawnController('nats', directory);
    await first.server;
    await expect(lockDirectory(directory)).rejects.toThrow(`Another corefleet is using ${directory}.`);
    first.child.kill('SIGKILL');
    await first.exited;
    await (await lockDirectory(directory)).release();
  });

  it.runIf(process.geteuid() === 0)("is refused to root when the data is another user's", async () => {
    const directory = await scratch();
    await (await lockDirectory(directory)).release();
    await chown(join(directory, 'corefleet.lock'), 1234, 1234);
    await expect(lockDirectory(directory)).rejects.toThrow('belongs to user 1234');
  });

  it('cannot be a file', async () => {
    const file = join(await scratch(), 'file');
    await writeFile(file, '');
    await expect(lockDirectory(file)).rejects.toMatchObject({ code: 'data_directory_unusable' });
  });
});
