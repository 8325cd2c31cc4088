import { expect, it } from 'vitest';
import { coreLook } from './host-state.ts';

const context = { id: 'c1' };
const session = { status: 'completed', context, offsets: { 0: -20 } };
const hostAt = (offset, more = {}) => ({
  online: true,
  loadedCores: [],
  context,
  session,
  offsets: { 0: offset },
  ...more,
});
const inService = (offset) => ({ state: 'applied', offsets: { 0: offset }, profile: { offsets: { 0: -20 } } });
const aborted = { session: { status: 'aborted', context, offsets: null } };

it.each([
  ['Backed off', 'runs its profile less a back-off', hostAt(-15), inService(-15)],
  ['Offset found', 'runs its profile, whatever a later session came to', hostAt(-20, aborted), inService(-20)],
  ['Not as tuned', 'was set by hand', hostAt(-3), { ...inService(-15), state: 'overridden' }],
  ['Not as tuned', 'is back at its baseline', hostAt(0), undefined],
  ['Untested', 'was tuned under another BIOS', hostAt(0, { context: { id: 'c2' } }), undefined],
  ['Untested', 'was never tuned', hostAt(0, { session: null }), undefined],
  ['Under load', 'is being checked', hostAt(-15, { loadedCores: [0] }), inService(-15)],
])('says "%s" of a core that %s', (label, _, host, service) => {
  expect(coreLook(host, 0, service).label).toBe(label);
});
