import { defineConfig } from 'vitest/config'

// The checks that need Chromium. They are kept apart so that `npm test` needs no browser.
export default defineConfig({
  test: {
    include: ['test/browser/*.check.js'],
    fileParallelism: false,
    // Limits for hangs only: no check asserts on speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 30_000 } },
  },
})
