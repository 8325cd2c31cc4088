import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

export default defineConfig({
  ssr: base.ssr,
  test: {
    include: ['tests/vm/*.vm.ts'],
    globalSetup: ['tests/vm/controller.ts'],
    reporters: ['verbose'],
    // Every wait has a limit of its own, which says what it waited for.
    testTimeout: 3_600_000,
    maxWorkers: 2,
  },
});
