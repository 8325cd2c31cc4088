import { chmod, chown, mkdir, readdir, realpath, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { buildOnce, currentUid, openCache } from './cache.ts';
import { scratch } from './servers.fixture.ts';

async function folder(path, mode) {
  await mkdir(path);
  await chmod(path, mode);
  return path;
}

describe('a cache of programs', () => {
  it('is never a place that another user could fill', async () => {
    const base = await realpath(await scratch());
    const open = await folder(join(base, 'open'), 0o777);
    await symlink(await folder(join(base, 'elsewhere'), 0o755), join(base, 'link'));
    const unsafe = [open, join(open, 'inside'), join(base, 'link'), await folder(join(base, 'sticky'), 0o1777)];
    expect(await openCache([...unsafe, join(base, 'safe')], 'owner')).toBe(join(base, 'safe'));
  });

  it.runIf(currentUid() === 0)('is never a folder of another user, or under one', async () => {
    const theirs = await folder(join(await scratch(), 'theirs'), 0o755);
    await chown(theirs, 65_534, 65_534);
    await expect(openCache([theirs, join(theirs, 'inside')], 'owner')).rejects.toThrow('belongs to another user');
  });

  it('is not under a private folder when others must run from it', async () => {
    await expect(openCache([join(await scratch(), 'cache')], 'everyone')).rejects.toThrow('other users cannot enter');
  });

  it('gets one whole entry when two build it at once', async () => {
    const cache = await scratch();
    const make = async (work) => {
      await writeFile(join(await folder(join(work, 'made'), 0o755), 'program'), '');
      return join(work, 'made');
    };
    const entry = join(cache, 'entry');
    await buildOnce(entry, async (work) => {
      await buildOnce(entry, make);
      return make(work);
    });
    expect((await readdir(cache, { recursive: true })).sort()).toEqual(['entry', 'entry/program']);
  });
});
