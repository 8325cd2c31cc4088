import { bareLoop } from './fleet.bare-loop.ts';
import { measure } from './fleet.measure.ts';
import { runRack } from './fleet.rack.ts';
import { verdict } from './processes.ts';

// Usage: npm run bench -- fleet [HOSTS [STRATEGY]], for the larger fleet at real pace. With 0, only full speed is run.
if (process.argv[2] === 'rack') await runRack();
const MANY = Number(process.argv[2] ?? 1000);
const STRATEGY = process.argv[3] ?? 'adaptive';

const FEW = 100;
const AT_FULL_SPEED = 32;

async function fullSpeed() {
  // The shortest trials, and the most of them in a session.
  const options = { strategy: 'classic', searchDurationSeconds: 10, backend: 'stress-ng', coarseStep: 1 };
  const scene = { hosts: AT_FULL_SPEED, isSecured: false, options, warmUpTrialsEach: 50, trialsEach: 250 };
  const emulated = await measure('Emulated hosts at full speed', { ...scene, pace: 'full', shelves: 2 });
  const instant = await measure('Hosts that answer at once', { ...scene, pace: 'instant', shelves: 1 });
  const bare = await bareLoop(AT_FULL_SPEED, 8, emulated.bodies);
  for (const [hosts, { trialsASecond }] of Object.entries({ emulated, instant })) {
    const share = trialsASecond / bare;
    const what = `Full speed with ${hosts} hosts, beside a bare loop of ${bare.toFixed(0)} a second`;
    verdict(what, `${share.toFixed(2)} times`, share >= 1 / 3, 'a third');
  }
}

async function realPace() {
  const scene = {
    pace: 'real',
    shelves: 4,
    isSecured: true,
    options: { strategy: STRATEGY },
    warmUpTrialsEach: 0,
    trialsEach: 2,
  };
  const few = await measure(`${FEW} hosts at real pace`, { ...scene, hosts: FEW });
  const { p99Ms, controllerMib, controllerMsATrial } = await measure(`${MANY} hosts at real pace`, {
    ...scene,
    hosts: MANY,
  });
  const growth = controllerMsATrial / few.controllerMsATrial;
  verdict(`p99 from report to order at ${MANY} hosts`, `${p99Ms.toFixed(0)} ms`, p99Ms < 250, '250');
  verdict('Memory of the controller with its servers', `${controllerMib.toFixed(0)} MiB`, controllerMib < 1024, '1024');
  verdict(`Cost of a trial from ${FEW} to ${MANY} hosts`, `${growth.toFixed(2)} times`, growth <= 1.5, '1.5');
}

await fullSpeed();
if (MANY > 0) await realPace();
