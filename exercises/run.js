// Runs the exercises' checks. Each exercise stops at its first failure, and gives a hint.
//
//   npm run exercises                  all three
//   npm run exercises -- merge         one of them
//   npm run exercises -- --solutions   the solutions in place of your code

import { spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { Mismatch } from './checks/expect.js'
import { firstFailure, isTimeout } from './checks/first-failure.js'

const EXERCISES = ['filter', 'lookup', 'merge']

async function runExercise(name, folder) {
  const url = new URL(`${folder}${name}.js`, import.meta.url)
  const exercise = await import(`./checks/${name}.js`)
  const { checks, report } = exercise
  console.log(`exercises/${folder}${name}.js`)
  let code
  try {
    code = await import(url)
  } catch (error) {
    // Only Node's own check says where a syntax error is.
    const { stderr } = spawnSync(process.execPath, ['--check', fileURLToPath(url)], { encoding: 'utf8' })
    console.log(`  ✗ the file loads\n\n${stderr.split(/\n +at /)[0] || describe(error, url)}\n`)
    return false
  }

  const failure = firstFailure(exercise, code)
  for (const check of checks.slice(0, failure?.passed)) console.log(`  ✓ ${check.name}`)
  if (failure !== null) {
    const { passed, error, hint } = failure
    console.log(`  ✗ ${checks[passed].name}\n\n    ${describe(error, url)}\n    Hint: ${hint}\n`)
    console.log(`  ${passed} of ${checks.length} checks pass.\n`)
    return false
  }
  if (report !== undefined) console.log(`\n  ${report(code).join('\n  ')}`)
  console.log(`\n  All ${checks.length} checks pass.\n`)
  return true
}

function describe(error, url) {
  if (error instanceof Mismatch) return error.message
  if (isTimeout(error)) return 'It was stopped after five seconds.'
  const line = error?.stack?.split(`${url}:`)[1]?.match(/^\d+/)
  return line ? `Line ${line}: ${error}` : String(error)
}

const words = process.argv.slice(2)
const names = words.filter((word) => word !== '--solutions')
const unknown = names.find((name) => !EXERCISES.includes(name))
if (unknown !== undefined) {
  console.error(`There is no exercise ${JSON.stringify(unknown)}. Choose from: ${EXERCISES.join(', ')}.`)
  process.exit(2)
}
for (const name of names.length > 0 ? names : EXERCISES) {
  if (!(await runExercise(name, words.includes('--solutions') ? 'solutions/' : ''))) process.exitCode = 1
}
