import { defineConfig } from 'vitest/config'
import { COMMON } from './vitest.config.js'

// The exhaustive and slow tests. They are kept apart so that `npm test` stays quick.
export default defineConfig({ test: { ...COMMON, include: ['test/**/*.sweep.js'] } })
