import { defineConfig } from 'vitest/config';

export default defineConfig({
  ssr: { resolve: { conditions: ['source', 'node'] } },
  test: {
    include: ['{cli,deploy,libs,scripts,services,tests}/**/*.spec.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Tests start real servers and load real cores, so more workers only starve each other.
    maxWorkers: 2,
  },
});
