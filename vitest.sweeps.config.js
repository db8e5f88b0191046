import { defineConfig } from 'vitest/config'
import { COMMON, GLOBAL_SETUP } from './vitest.config.js'

// The exhaustive and slow tests. They are kept apart so that `npm test` stays quick.
export default defineConfig({ test: { ...COMMON, globalSetup: GLOBAL_SETUP, include: ['test/**/*.sweep.js'] } })
