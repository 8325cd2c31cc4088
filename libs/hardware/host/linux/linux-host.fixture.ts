import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { onTestFinished } from 'vitest';
import { createLinuxHost } from './linux-host.ts';

export const PATIENTLY = { timeout: 60_000, interval: 20 };

/** Always under a root, so that no test makes a cgroup on this machine. */
export function rootedHost(files: Record<string, string> = {}) {
  const root = mkdtempSync(join(tmpdir(), 'corefleet-test-'));
  // A write that the test did not wait for can land while the folder is being removed.
  onTestFinished(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(root + path), { recursive: true });
    writeFileSync(root + path, text);
  }
  return { root, host: createLinuxHost({ root }) };
}

/** Null once the process is dead, reaped or not. */
export function stateOf(pid: number) {
  try {
    return /^State:\s+([^ZX\s])/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? null;
  } catch {
    return null;
  }
}

/** Runs `body` in a Node process of its own, with `host` in scope, until it prints a line of JSON. */
export async function inOtherProcess(root: string, body: string) {
  const contents = `import { createLinuxHost } from './linux-host.ts';
    const host = createLinuxHost({ root: ${JSON.stringify(root)} });
    setInterval(() => {}, 1000);
    ${body}`;
  const outfile = join(root, 'other.mjs');
  const stdin = { contents, resolveDir: fileURLToPath(new URL('.', import.meta.url)) };
  buildSync({ stdin, outfile, bundle: true, platform: 'node', format: 'esm', conditions: ['source'] });
  const child = spawn(process.execPath, [outfile], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  for await (const line of createInterface(child.stdout)) return { child, said: JSON.parse(line) };
  throw new Error('The other process ended without a word.');
}
