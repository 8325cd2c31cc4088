import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { VERSION } from '#libs/runtime';
import { setOffset, startBench, trialOf } from '../safety/bench.fixture.ts';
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

  it('has only flags in its unit that Node takes without a word', () => {
    const root = stage();
    const [, line] = /^ExecStart=\/usr\/bin\/env node (.*)/m.exec(readFileSync(unitIn(root), 'utf8'));
    const args = line.replace(' /usr/', ` ${root}/usr/`).split(' ');
    const { stdout, stderr } = spawnSync(process.execPath, [...args, '--version'], { encoding: 'utf8' });
    expect({ stdout, stderr }).toEqual({ stdout: `${VERSION}\n`, stderr: '' });
  });
});

describe('the bundle', () => {
  const bundle = () => readFileSync(join(repoRoot, 'dist/corefleet-agent.mjs'), 'utf8');

  it.each([
    [
      "the controller's calls, and the API's schemas with them",
      /corefleet\.v1\.(commands|queries)|BiosSheet|PolicyView/,
    ],
    ["the searches' options", /coarseStep/],
    ["an import of one of Node's modules, which evaluates its lazy exports", /(from ?|import\()"(?!node:module")node:/],
    ['a call of fetch, which loads undici', /(?<![\w.$]|[;{}]|async )fetch\(|new Response\(/],
    ["a collator, which loads ICU's tables", /Intl\.Collator|localeCompare\([^()]*"en"/],
    ['a character that would double the memory of its text', /[\u0080-\uffff]/],
  ])('is free of %s', (_, pattern) => {
    expect(pattern.exec(bundle())?.[0]).toBeUndefined();
  });

  it('is under 1.4 MB, all of which Node keeps in memory', () => {
    expect(bundle().length).toBeLessThan(1.4e6);
  });
});

/** What the agent opens on an emulated host that it examines and tunes, and whether it writes there. */
async function openedPaths() {
  const { rig, open, perform } = startBench();
  const opened = new Map();
  const noting =
    (name) =>
    async (path, ...rest) => {
      const result = await rig.host.files[name](path, ...rest);
      opened.set(path, opened.get(path) || name === 'write' || name === 'hold');
      return result;
    };
  const calls = ['readText', 'readBytes', 'readAt', 'write', 'hold'].map((name) => [name, noting(name)]);
  const worker = await open({ ...rig.host, files: { ...rig.host.files, ...Object.fromEntries(calls) } });
  for (const work of [trialOf({ stretchThresholdPercent: 3 }), setOffset(-5)]) await perform(worker, work);
  for (const name of ['sensors.get', 'smu.info', 'smu.table', 'pbo.get', 'doctor.get']) await worker.answer(name, {});
  return [...opened].map(([path, isWritten]) => ({ path, isWritten }));
}

describe('without root', () => {
  it("the agent's user may use each of the driver's files that it opens, and nobody else may", async (context) => {
    needTool(context, 'systemd-tmpfiles');
    need(context, process.getuid?.() === 0, 'root, to change owners in a staged tree');
    const root = stage('--without-root');
    const files = (await openedPaths()).filter(({ path }) => /ryzen_smu_drv|energy_uj/.test(path));
    expect(files.map(({ path }) => basename(path))).toEqual(expect.arrayContaining(['smn', 'pm_table', 'energy_uj']));
    for (const folder of ['sys/class/powercap', 'sys/devices/rapl']) mkdirSync(join(root, folder), { recursive: true });
    symlinkSync('../../devices/rapl', join(root, 'sys/class/powercap/intel-rapl:0'));
    for (const { path, isWritten } of files) {
      mkdirSync(dirname(root + path), { recursive: true });
      writeFileSync(root + path, '', { mode: isWritten ? 0o600 : 0o400 });
    }
    execFileSync('systemd-sysusers', ['--root', root], { stdio: 'ignore' });
    execFileSync('systemd-tmpfiles', ['--root', root, '--create']);
    const [, user, group] = /^corefleet:x:(\d+):(\d+)/m.exec(readFileSync(join(root, 'etc/passwd'), 'utf8'));
    const access = files.map(({ path }) => {
      const { mode, uid, gid } = statSync(root + path);
      const own = uid === Number(user) ? mode >> 6 : gid === Number(group) ? mode >> 3 : mode;
      return { path, own: own & 0o7, others: mode & 0o7 };
    });
    expect(access).toEqual(files.map(({ path, isWritten }) => ({ path, own: isWritten ? 0o6 : 0o4, others: 0 })));
  });

  it('a udev rule gives its group each device that it opens, and no write that it does not need', async () => {
    const rules = readFileSync(join(repoRoot, 'deploy/agent/udev.rules'), 'utf8');
    const grants = [...rules.matchAll(/KERNEL=="(.*?)", GROUP="corefleet", MODE="(\d+)"/g)];
    const modeOf = (path) => {
      const kernelName = path.replace(/^\/dev\/cpu\/(\d+)\/msr$/, 'msr$1').replace('/dev/', '');
      return grants.find(([, glob]) => new RegExp(`^(${glob.replaceAll('*', '.*')})$`).test(kernelName))?.[2];
    };
    const devices = (await openedPaths()).filter(({ path }) => path.startsWith('/dev/'));
    expect(devices.map(({ path }) => path)).toEqual(expect.arrayContaining(['/dev/cpu/2/msr', '/dev/watchdog0']));
    expect(devices.map(({ path }) => [path, modeOf(path)])).toEqual(
      devices.map(({ path, isWritten }) => [path, isWritten ? '0660' : '0640']),
    );
  });
});
