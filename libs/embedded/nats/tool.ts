import { type ExecFileOptions, execFile } from 'node:child_process';

const PATIENCE_MS = 300_000;

/** Runs a program to its end and gives its output. A failure's message is the last thing the program said. */
export function runTool(program: string, args: string[], options: ExecFileOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(program, args, { timeout: PATIENCE_MS, ...options, encoding: 'utf8' }, (error, stdout, stderr) => {
      if (error) reject(new Error(stderr.trim().split('\n').at(-1) || error.message.trim(), { cause: error }));
      else resolve(stdout);
    });
  });
}
