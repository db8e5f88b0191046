import { expect, test } from 'vitest'
import { drawKeys } from '../../src/lab/keys.ts'

const distinct = ({ present, absent }) => new Set([...present, ...absent]).size

test('a seed gives the same keys every time, and another seed gives others', () => {
  expect(drawKeys(undefined, 7, 100, 100)).toEqual(drawKeys(undefined, 7, 100, 100))
  expect(drawKeys(undefined, 8, 100, 100).present).not.toEqual(drawKeys(undefined, 7, 100, 100).present)
  expect(distinct(drawKeys(undefined, 0, 100, 100))).toBe(200)
})

test('too few keys are topped up with numbered copies, which repeat none of them', () => {
  const keys = drawKeys(['a', 'a', 'a#2', 'a#3'], 1, 60, 40)
  expect(distinct(keys)).toBe(100)
  expect(keys.origin).toEqual({ generated: 0, given: 3, variants: 97, tooLong: 0 })
})

test('a long sorted file is sampled from end to end', () => {
  const sorted = Array.from({ length: 10_000 }, (_, i) => String(i).padStart(4, '0'))
  const { present, absent, origin } = drawKeys(sorted, 1, 500, 500)
  expect(origin).toEqual({ generated: 0, given: 1000, variants: 0, tooLong: 0 })
  for (const keys of [present.map(Number), absent.map(Number)]) {
    expect(Math.min(...keys)).toBeLessThan(200)
    expect(Math.max(...keys)).toBeGreaterThan(9800)
  }
})
