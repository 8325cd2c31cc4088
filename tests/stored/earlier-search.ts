import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { SessionEvent } from '#libs/contracts';
import { repoRoot } from '../support/requirements.ts';

/**
 * Version 0.1.0 wrote this log, and gave these answers, on two emulated hosts. Its adaptive search tuned `a`, validated
 * that profile and rolled it out. It tuned `b` on a budget of an hour. Nothing can write them again.
 */
export const FOLDER = join(repoRoot, 'tests/stored/earlier-search');
export const HOSTS = ['a', 'b'].map((name) => ({ name, cpu: '5600X' }));
export const ANSWERS = JSON.parse(readFileSync(join(FOLDER, 'answers.json'), 'utf8'));

const lines = String(gunzipSync(readFileSync(join(FOLDER, 'log.gz'))))
  .split('\n')
  .slice(1, -2)
  .map((line) => JSON.parse(line));

function sessionOf(host: string, isValidation: boolean) {
  const { stream_id: id } = lines.find(
    ({ event }) => event.type === 'SessionCreated' && event.host === host && !event.revalidates === !isValidation,
  );
  const events = lines.filter((line) => line.stream_id === id).map(({ event }) => SessionEvent.parse(event));
  return { id, host, events };
}

export const SESSIONS = {
  search: sessionOf('a', false),
  validation: sessionOf('a', true),
  'search on a small budget': sessionOf('b', false),
};
