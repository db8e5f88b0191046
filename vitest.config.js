import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    maxWorkers: '100%',
    // Node loads the built engine itself: through the test runner's own loader it would be several times slower.
    server: { deps: { external: [/\/dist\//] } },
    // A limit for hangs only: no test asserts on speed.
    testTimeout: 300_000,
    hookTimeout: 180_000,
  },
})
