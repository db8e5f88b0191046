import { defineConfig } from 'vitest/config'
import quick from './vitest.config.js'

// The exhaustive and slow tests. They are kept apart so that `npm test` stays quick.
export default defineConfig({
  test: { ...quick.test, include: ['test/**/*.sweep.js'], passWithNoTests: true },
})
