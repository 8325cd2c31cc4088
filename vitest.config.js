import { configDefaults, defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** These change nothing in their process, and loading the libraries anew for each would take longer than they run. */
const LIBRARY_UNITS = ['libs/**/*.unit.spec.ts'];

/** Vitest starts with the largest file, and an end-to-end spec that is left for last runs with the other core idle. */
class EndToEndFirst extends BaseSequencer {
  async sort(files) {
    const isSlow = ({ moduleId }) => Number(/\.(e2e|int)\.spec\.ts$|\/conformance\//.test(moduleId));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  ssr: { resolve: { conditions: ['source', 'node'] } },
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Tests start real servers and load real cores, so more workers only starve each other.
    maxWorkers: 2,
    sequence: { sequencer: EndToEndFirst },
    projects: [
      {
        extends: true,
        test: {
          name: 'isolated',
          include: ['{cli,deploy,libs,scripts,services,tests}/**/*.spec.ts'],
          exclude: [...configDefaults.exclude, ...LIBRARY_UNITS],
        },
      },
      { extends: true, test: { name: 'shared', include: LIBRARY_UNITS, isolate: false } },
    ],
  },
});
