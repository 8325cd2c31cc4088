import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { diagnose } from '#libs/stress';
import { needShared, shared } from '../support/requirements.ts';

const read = (name: string) => readFileSync(shared('samples', 'logs', name), 'utf8');

const FORMS = {
  'as it is': (text: string) => text,
  'with a byte-order mark and CRLF line ends': (text: string) => `\ufeff${text.replaceAll('\n', '\r\n')}`,
  'in colour': (text: string) => text.replace(/\S+/g, (word) => `\x1b[1;31m${word}\x1b[0m`),
};

describe('every sample log gets its expected verdict', () => {
  it.for(Object.entries(FORMS))('%s', ([, reshape], context) => {
    needShared(context);
    const { samples } = JSON.parse(read('expected.json'));
    expect(samples.length).toBeGreaterThanOrEqual(40);
    for (const { file, source, exitCode, stoppedByCaller: stopped, verdict, cpu, blamesCpu, mce } of samples) {
      const diagnosis = diagnose(reshape(read(file)), { source, exitCode, stopped });
      expect.soft(diagnosis, file).toMatchObject({ verdict, cpu, blamesCpu, mce });
    }
  });
});
