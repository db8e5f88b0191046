import { defineConfig } from 'vitest/config'

// Node would read these certificates in each of the hundreds of processes that the tests start, and none needs them.
delete process.env.NODE_EXTRA_CA_CERTS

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
