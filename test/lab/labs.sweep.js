// The labs that `npm test` leaves out, then every lab again on real words, and the commands' slower cases.

import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import wordsFile from 'word-list'
import { shellWord } from '../../src/cli/terminal.ts'
import { LABS } from '../../src/lab/catalog.ts'
import { MAIN } from '../cli/command.js'
import { workspace } from './command.js'
import { describeLabs, QUICK_LABS } from './lab-checks.js'

const NAMES = LABS.map(({ name }) => name)

describe('as the guide runs them', () => describeLabs(NAMES.filter((name) => !QUICK_LABS.includes(name))))
describe('on real words', () => describeLabs(NAMES, readFileSync(wordsFile, 'utf8').trim().split('\n')))

test('each seed gives its own counts', async () => {
  // That a seed gives the same counts every time is what lets the other tests hold the guide's figures to them.
  const { run } = workspace()
  const runs = await Promise.all(['7', '8'].map((seed) => run('lab', 'deletion', '--seed', seed)))
  const [first, other] = runs.map(({ stdout }) => stdout.split('To repeat: '))
  expect(other[0]).not.toEqual(first[0])
  expect(first[1]).toBe(`node ${shellWord(MAIN)} lab deletion --seed 7\n`)
})

test('a few repeated keys with control characters make a demo of one screen of plain text', async () => {
  const { run } = workspace({ 'keys.txt': `\x1b[2Jada\n\x1b[2Jada\n\x07grace\n${'x'.repeat(300)}\n` })
  const { code, stdout, stderr } = await run('demo', '--keys', 'keys.txt')
  expect(code).toBe(0)
  expect(stderr).toContain('Left out 1 key of more than 256 bytes.')
  expect(stderr).toContain('to your 2 keys')
  expect(stdout).toMatch(/no filter +10\.00 █{16}/)
  expect(stdout).toMatch(/The absent key "\\u00(1b|07)/)
  // As a clone prints it, wherever this one lies.
  const lines = stdout.replaceAll(shellWord(MAIN), 'dist/cli/main.js').trimEnd().split('\n')
  expect(lines.length).toBeLessThanOrEqual(32)
  expect(lines.filter((line) => line.length > 80 || /\p{Cc}/u.test(line))).toEqual([])
})
