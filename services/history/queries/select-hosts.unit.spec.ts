import { describe, expect, it } from 'vitest';
import { splitSelector } from '#libs/contracts';
import { selectHosts } from './select-hosts.ts';

const hosts = ['r1-n10', 'r1-n2', 'r2-n1', 'db.lab'].map((name) => ({ name, labels: { rack: name.slice(0, 2) } }));
const select = (text) => selectHosts(splitSelector(text), hosts);

describe('a selector', () => {
  it.each([
    ['all', ['db.lab', 'r1-n2', 'r1-n10', 'r2-n1']],
    ['r1-*', ['r1-n2', 'r1-n10']],
    ['r?-n{1,2}', ['r1-n2', 'r2-n1']],
    ['rack=r2, db.lab, r2-n1,', ['db.lab', 'r2-n1']],
  ])('%s picks each host once, in natural order', (text, names) => {
    expect(select(text)).toEqual(names);
  });

  it.each(['r1', 'dbxlab', 'rack=', '!r1-n2', 'r1-n2|r2-n1', 'r1-n2,r3-*'])(
    '%s is an error, since a term matches nothing',
    (text) => {
      expect(() => select(text)).toThrow('matches no host');
    },
  );
});
