import { defineConfig } from 'vitest/config'

// Node would read these certificates in each of the hundreds of processes that the tests start, and none needs them.
delete process.env.NODE_EXTRA_CA_CERTS

export const COMMON = {
  maxWorkers: '100%',
  // Node loads the built engine itself: through the test runner's own loader it would be several times slower.
  server: { deps: { external: [/\/dist\//] } },
  // A limit for hangs only: no test asserts on speed.
  testTimeout: 300_000,
  hookTimeout: 180_000,
}

/** These replace built-ins, or count what a whole thread holds, so each gets a process of its own. */
const ALONE = [
  'test/cli/input*.test.js',
  'test/durability/hosts.test.js',
  'test/engine/{cache,lookup,prefix,slow-disk,wasted-work}.test.js',
  'test/level/held-microtasks.test.js',
]

export default defineConfig({
  test: {
    maxWorkers: COMMON.maxWorkers,
    projects: [
      // In a process that they share, the engine is loaded and compiled once.
      { test: { ...COMMON, name: 'shared', include: ['test/**/*.test.js'], exclude: ALONE, isolate: false } },
      { test: { ...COMMON, name: 'alone', include: ALONE } },
    ],
  },
})
