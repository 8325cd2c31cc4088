import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { startProgram } from '../../tests/support/cli.ts';
import { needTool } from '../../tests/support/requirements.ts';

const pathOf = (name: string) => fileURLToPath(new URL(name, import.meta.url));
const read = (name: string) => parse(readFileSync(pathOf(name), 'utf8'));

it("the alert rules pass promtool's unit tests", async (context) => {
  needTool(context, 'promtool');
  const result = await startProgram('promtool', ['test', 'rules', pathOf('alerts.test.yml')]).finished;
  expect(result).toMatchObject({ code: 0, stderr: '' });
});

it('every alert has a unit test in which it fires', () => {
  const alerts = read('alerts.yml').groups.flatMap(({ rules }) => rules.map(({ alert }) => alert));
  const cases = read('alerts.test.yml').tests.flatMap((test) => test.alert_rule_test);
  expect(new Set(cases.filter((one) => one.exp_alerts).map((one) => one.alertname))).toEqual(new Set(alerts));
});
