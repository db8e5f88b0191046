// Runs one exercise's checks up to the first that fails, and chooses the hint for that failure.
//
// A hint fits because of the order of the checks: each case asks for one thing more than the cases before it.

import { runInNewContext } from 'node:vm'
import { Mismatch } from './expect.js'

/** A check takes milliseconds, unless it meets a loop that never ends. */
const TIMEOUT_MS = 5000

export const isTimeout = (error) => error?.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT'

/** An exception says little about the check that happened to meet it, so its hint goes by its kind. */
function hintFor(error, { errorHints }) {
  if (error instanceof Mismatch) return error.hint
  if (isTimeout(error)) return 'Each round of a loop must advance an index, whichever branch it takes.'
  const hints = [
    ...errorHints,
    [/is not defined|before initialization/, 'Check the spelling of that name, and declare it before it is used.'],
    [/constant variable/, 'A variable that changes is declared with let, not const.'],
    [/./s, 'Check that line against the comments in the file, which say what each argument is.'],
  ]
  return hints.find(([pattern]) => pattern.test(String(error)))?.[1]
}

/** Null if all checks pass. `exercise` is a module of this folder, and `code` is the learner's. */
export function firstFailure(exercise, code, timeoutMs = TIMEOUT_MS) {
  for (const [passed, check] of exercise.checks.entries()) {
    try {
      runInNewContext('run()', { run: () => check.run(code) }, { timeout: timeoutMs })
    } catch (error) {
      return { passed, error, hint: hintFor(error, exercise) ?? check.hint }
    }
  }
  return null
}
