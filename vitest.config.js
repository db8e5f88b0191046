import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    // A limit for hangs only: no test asserts on speed.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
})
