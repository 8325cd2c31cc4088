import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { directoriesOnPath, findProgram } from '../files.ts';
import { runTool } from './tool.ts';

/** Options that keep apt's lists in `scratch`, and leave out the hooks that tidy the system's caches. */
async function privateLists(scratch: string): Promise<string[]> {
  const [lists, cache, config] = [join(scratch, 'lists'), join(scratch, 'cache'), join(scratch, 'apt.conf')];
  await mkdir(join(lists, 'partial'), { recursive: true });
  await mkdir(cache);
  const hooks = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success'];
  await writeFile(config, hooks.map((hook) => `#clear APT::Update::${hook};\n`).join(''));
  return ['-c', config, '-o', `Dir::State::Lists=${lists}`, '-o', `Dir::Cache=${cache}`];
}

/** Unpacks the distribution's package into `scratch`, which needs no root. apt checks the archive's signature. */
export async function unpackDebianPackage(scratch: string, env: NodeJS.ProcessEnv): Promise<string> {
  const aptGet = await findProgram('apt-get', directoriesOnPath(env));
  if (aptGet === null) throw new Error('there is no apt-get on PATH');
  const options = { cwd: scratch, env };
  try {
    await runTool(aptGet, ['download', 'nats-server'], options);
  } catch {
    // The system's lists are empty or out of date, and only root may refresh them.
    const lists = await privateLists(scratch);
    await runTool(aptGet, [...lists, '-qq', 'update'], options);
    await runTool(aptGet, [...lists, 'download', 'nats-server'], options);
  }
  const archive = (await readdir(scratch)).find((name) => name.endsWith('.deb'));
  if (archive === undefined) throw new Error('apt-get downloaded no package');
  await runTool('dpkg-deb', ['--extract', archive, 'package'], options);
  const program = await findProgram('nats-server', [
    join(scratch, 'package/usr/sbin'),
    join(scratch, 'package/usr/bin'),
  ]);
  if (program === null) throw new Error(`${archive} holds no nats-server`);
  return program;
}
