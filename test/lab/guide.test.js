// The guide's shape. The tests of the demo, the labs and the explorer hold it to what they print.

import { expect, test } from 'vitest'
import { LABS } from '../../src/lab/catalog.ts'
import { labsOf, SECTIONS, STEPS } from './guide.js'

test('the guide runs every lab, in the order of the report', () => {
  expect(SECTIONS.flatMap(labsOf)).toEqual(LABS.map((lab) => lab.name))
})

test('the timetable has every step, and fills 90 minutes, of which 10 are spare', () => {
  const rows = [
    ...SECTIONS.map(({ text }) => text)
      .join('')
      .matchAll(/^\| (\d+)–(\d+) \| \[?([^\]|]*[^\]| ])/gm),
  ]
  const titles = rows.map(([, , , title]) => title).filter((title) => title !== 'Spare')
  expect(titles).toEqual(STEPS.map(({ title }) => title))
  expect(rows.reduce((sum, [, from, to, title]) => sum + (title === 'Spare' ? to - from : 0), 0)).toBe(10)
  expect([...rows.map(([, from]) => from), '90']).toEqual(['0', ...rows.map(([, , to]) => to)])
})

test('each step has a prediction or code to write, a command, and a source file', () => {
  const lab = /\*\*Predict\.\*\*.*\nbloom-level .*Explanation.*\*\*Read\*\* \[src\//s
  const exercise = /\*\*Write\*\* \[exercises\/(\w+)\.js.*\nnpm run exercises -- \1\n.*\*\*Read\*\* \[src\//s
  expect(STEPS.filter(({ text }) => exercise.test(text))).toHaveLength(3)
  expect(STEPS.filter(({ text }) => !exercise.test(text) && !lab.test(text))).toEqual([])
})
