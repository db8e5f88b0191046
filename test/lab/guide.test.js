import { existsSync, readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { LABS } from '../../src/lab/catalog.ts'
import { workspace } from './command.js'

const url = new URL('../../docs/workshop.md', import.meta.url)
const guide = readFileSync(url, 'utf8')
const commands = [...guide.matchAll(/^bloom-level (.*)$/gm)].map(([, line]) => line.split(' '))
const steps = guide.split(/^## /m).filter((section) => /^\d/.test(section))

test('every command and flag in the guide exists', async () => {
  const { run } = workspace()
  for (const name of new Set(commands.map(([first]) => first))) {
    const { stdout } = await run(name, '--help')
    expect(stdout).toContain(`Usage: bloom-level ${name} `)
    const words = commands.filter(([first]) => first === name).flat()
    for (const flag of words.filter((word) => word.startsWith('--'))) expect(stdout).toContain(`  ${flag} `)
  }
})

test('the guide runs every lab, and no other', () => {
  const named = commands.filter(([first, name]) => first === 'lab' && name !== undefined).map(([, name]) => name)
  expect(new Set(named)).toEqual(new Set(['all', ...LABS.map((lab) => lab.name)]))
})

test('every file that the guide links to exists', () => {
  const targets = [...guide.matchAll(/\]\(([^#)]+)/g)].map(([, target]) => target)
  expect(targets.length).toBeGreaterThan(steps.length)
  expect(targets.filter((target) => !existsSync(new URL(target, url)))).toEqual([])
})

test('each step has a prediction, a command, an explanation and a source file', () => {
  expect(steps).toHaveLength(9)
  for (const step of steps)
    expect(step).toMatch(/\*\*Predict\.\*\*.*\nbloom-level .*Explanation.*\*\*Read\*\* \[src\//s)
})
