// Runs `npm run bench` in a test's own directory, with as little time for each workload as it takes.

import { join } from 'node:path'
import { launch, ROOT } from '../cli/command.js'

export function benchmark(here, words, ...more) {
  const args = [join(ROOT, 'bench/main.js'), '--runs', '1', '--time', '1', ...words.split(' '), ...more]
  return launch(process.execPath, args, { cwd: here.root }).result
}
