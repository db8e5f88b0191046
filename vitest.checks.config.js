import { defineConfig } from 'vitest/config'
import { GLOBAL_SETUP } from './vitest.config.js'

// The checks that need Chromium or the npm registry. They are kept apart so that `npm test` needs neither.
export default defineConfig({
  test: {
    include: ['test/**/*.check.js'],
    globalSetup: GLOBAL_SETUP,
    maxWorkers: 2,
    // Limits for hangs only: no check asserts on speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 30_000 } },
  },
})
