import { configDefaults, defineConfig } from 'vitest/config'

// Node would read these certificates in each of the hundreds of processes that the tests start, and none needs them.
delete process.env.NODE_EXTRA_CA_CERTS

export const COMMON = {
  maxWorkers: '100%',
  // A limit for hangs only: no test asserts on speed.
  testTimeout: 300_000,
  hookTimeout: 180_000,
}

export const GLOBAL_SETUP = 'test/support/global-setup.js'

/** These replace built-ins, or count what a whole thread holds, so each gets a process of its own. */
const ALONE = [
  'test/cli/input*.test.js',
  'test/durability/hosts.test.js',
  'test/engine/{cache,compaction,cost-bounds,lookup,prefix,slow-disk,wasted-work}.test.js',
  'test/level/held-microtasks.test.js',
]

export default defineConfig({
  server: { watch: { ignored: ['**/src/generated/**', '**/dist/**'] } },
  test: {
    maxWorkers: COMMON.maxWorkers,
    globalSetup: GLOBAL_SETUP,
    // Vitest follows imports, and so can't see what a worker thread or a child process loads.
    forceRerunTriggers: [...configDefaults.forceRerunTriggers, '**/src/**'],
    coverage: {
      include: ['src/**/*.ts'],
      exclude: ['src/generated/**', 'src/**/browser/**'],
      reporter: ['text', 'html'],
    },
    projects: [
      // In a process that they share, the engine is loaded and compiled once.
      { test: { ...COMMON, name: 'shared', include: ['test/**/*.test.js'], exclude: ALONE, isolate: false } },
      { test: { ...COMMON, name: 'alone', include: ALONE } },
    ],
  },
})
