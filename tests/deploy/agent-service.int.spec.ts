import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { VERSION } from '#libs/runtime';
import { tempDirectory } from '../support/cli.ts';
import { need, needTool, repoRoot } from '../support/requirements.ts';

function stage(...args) {
  const root = tempDirectory();
  execFileSync(join(repoRoot, 'deploy/agent/install'), args, { env: { ...process.env, DESTDIR: root } });
  return root;
}

const unitIn = (root) => join(root, 'etc/systemd/system/corefleet-agent.service');

describe('the installed agent', () => {
  it('is one file that runs by itself', () => {
    const folder = join(stage(), 'usr/local/lib/corefleet');
    expect(readdirSync(folder)).toEqual(['corefleet-agent.mjs']);
    expect(
      execFileSync(process.execPath, [join(folder, 'corefleet-agent.mjs'), '--version'], { encoding: 'utf8' }),
    ).toBe(`${VERSION}\n`);
  });

  it.for([[[]], [['--without-root']]])('has a unit that systemd verifies: %j', ([args], context) => {
    needTool(context, 'systemd-analyze');
    const { status, stderr } = spawnSync('systemd-analyze', ['verify', unitIn(stage(...args))], { encoding: 'utf8' });
    expect({ status, remarks: stderr.split('\n').filter((line) => line.includes('corefleet')) }).toEqual({
      status: 0,
      remarks: [],
    });
  });

  it("gives its own user the driver's mailbox, and nobody else", (context) => {
    needTool(context, 'systemd-tmpfiles');
    need(context, process.getuid?.() === 0, 'root, to change owners in a staged tree');
    const root = stage('--without-root');
    const driver = join(root, 'sys/kernel/ryzen_smu_drv');
    mkdirSync(driver, { recursive: true });
    const mailbox = ['smu_args', 'rsmu_cmd', 'mp1_smu_cmd', 'smn'].map((name) => join(driver, name));
    for (const path of mailbox) writeFileSync(path, '', { mode: 0o644 });
    execFileSync('systemd-sysusers', ['--root', root], { stdio: 'ignore' });
    execFileSync('systemd-tmpfiles', ['--root', root, '--create']);
    const access = mailbox.map((path) => statSync(path)).map(({ mode, gid }) => [mode & 0o777, gid > 0]);
    expect(access).toEqual(Array(4).fill([0o660, true]));
  });
});
