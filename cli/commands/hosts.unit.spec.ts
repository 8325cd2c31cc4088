import { expect, it } from 'vitest';
import { AGENT_FEATURES } from '#libs/contracts';
import { inventoryOf } from '../../libs/tuning/session/session.fixture.ts';
import { renderHosts } from './hosts.ts';

it("the list of hosts says what an older agent cannot do, such as trust only mprime's finished tests", () => {
  const listOf = (agentFeatures?: string[]) =>
    renderHosts([{ ...inventoryOf(), host: 'h', labels: {}, online: true, agentFeatures }]);
  expect(listOf()).toMatch(/too old .* mprime/s);
  expect(listOf(Object.keys(AGENT_FEATURES))).not.toMatch(/too old/);
});
