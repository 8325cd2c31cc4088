import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { describe, expect, it, onTestFinished } from 'vitest';

/** Runs a hook against stand-ins whose queries print `answer`, and gives the commands that change something. */
function run(hook: string, action: string, answer: string) {
  const folder = mkdtempSync(`${tmpdir()}/corefleet-test-`);
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const standIns = {
    kubectl: 'if [ "$1" = get ]; then echo "$ANSWER"; else echo "$*"; fi',
    sinfo: 'echo "$ANSWER"',
    scontrol: 'echo "$*"',
    squeue: ':',
  };
  for (const [name, body] of Object.entries(standIns))
    writeFileSync(`${folder}/${name}`, `#!/bin/sh\n${body}\n`, { mode: 0o700 });
  const env = { PATH: folder, ANSWER: answer };
  return execFileSync(fileURLToPath(new URL(hook, import.meta.url)), [action, 'n1'], { env, encoding: 'utf8' });
}

describe('the example hooks give back only a node that they took', () => {
  it.each([
    ['kubernetes', 'drain', '', /^annotate node n1 .*\ndrain n1 /],
    ['kubernetes', 'drain', 'true', /^drain n1 /],
    ['kubernetes', 'undrain', 'true', /^uncordon n1\nannotate node n1 corefleet-drained-\n$/],
    ['kubernetes', 'undrain', '', /^$/],
    ['slurm', 'drain', 'none', /^update NodeName=n1 State=DRAIN Reason=corefleet\n$/],
    ['slurm', 'drain', 'bad DIMM', /^$/],
    ['slurm', 'undrain', 'corefleet', /^update NodeName=n1 State=RESUME\n$/],
    ['slurm', 'undrain', 'bad DIMM', /^$/],
  ])('%s %s, where the scheduler says "%s"', (hook, action, answer, commands) => {
    expect(run(hook, action, answer)).toMatch(commands);
  });
});
