// Tests import src/, but src/generated/ and the dist/ that child processes load are made from it. So Vitest brings both
// up to date before each run, in watch mode too. That costs nothing if src/ has not changed.

import { execFileSync } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
const build = () => execFileSync(process.execPath, [inRepository('scripts/build.js')], { stdio: ['ignore', 2, 2] })

export default function setup(project) {
  build()
  project.onTestsRerun(() => {
    build()
    // The watcher ignores these files, or each build would start another run.
    for (const name of readdirSync(inRepository('src/generated'))) {
      project.vitest.invalidateFile(inRepository(`src/generated/${name}`))
    }
  })
}
