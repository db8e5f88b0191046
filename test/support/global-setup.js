// Tests import src/, but src/generated/ and the dist/ that child processes load are made from it. So Vitest brings both
// up to date before each run, in watch mode too. That costs nothing if src/ has not changed.

import { execFileSync } from 'node:child_process'
import { readdirSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url))
const build = () => execFileSync(process.execPath, [inRepository('scripts/build.js')], { stdio: ['ignore', 2, 2] })

export default function setup(project) {
  build()
  const generated = readdirSync(inRepository('src/generated')).map((name) => inRepository(`src/generated/${name}`))
  project.onTestsRerun(() => {
    try {
      build()
    } catch {
      // A syntax error must not end watch mode. The build has printed it, and the tests that need dist/ now fail.
    }
    // The watcher ignores these files, or each build would start another run.
    for (const path of generated) project.vitest.invalidateFile(path)
  })
}
