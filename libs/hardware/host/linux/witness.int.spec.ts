import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { inOtherProcess, PATIENTLY, rootedHost } from './linux-host.fixture.ts';

describe('a held file', () => {
  it('leaves its note if its holder is killed, and none if it was released', async () => {
    const { root } = rootedHost({ '/dev/held': '' });
    const hold = (name: string) =>
      `await host.files.hold('/dev/held', Buffer.from('.'), { path: '${root}/${name}', text: 'order $1' })`;
    const { child } = await inOtherProcess(
      root,
      `await (${hold('released')}).release(); ${hold('kept')}; console.log('{}');`,
    );
    expect(existsSync(`${root}/kept`)).toBe(false);
    child.kill('SIGKILL');
    await expect.poll(() => readFileSync(`${root}/kept`, 'utf8'), PATIENTLY).toBe('order $1');
    expect(existsSync(`${root}/released`)).toBe(false);
  });
});
