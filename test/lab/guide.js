// Reads docs/workshop.md for the tests that hold it to the product.

import { expect } from 'vitest'
import { read } from '../docs/pages.js'

/** Each has the `bloom-level` commands that it shows, as lists of arguments. */
export const SECTIONS = read('docs/workshop.md')
  .split(/^###? /m)
  .map((text) => ({
    title: text.split('\n')[0],
    text,
    commands: [...text.matchAll(/^bloom-level (.*)$/gm)].map(([, line]) => line.split(' ')),
  }))

export const labsOf = ({ commands }) =>
  commands.filter(([first, name]) => first === 'lab' && name !== undefined && name !== 'all').map(([, name]) => name)

export const STEPS = SECTIONS.filter(({ title }) => /^\d/.test(title))

/** The rows of the tables that say what to do in the explorer, each with the words that it says will be seen. */
export const EXPLORER_STEPS = SECTIONS.flatMap(({ text }) => [...text.matchAll(/^\| (\d+[a-z]) \|.*\|(.*)\|$/gm)]).map(
  ([, name, seen]) => ({ name, quotes: [...seen.matchAll(/"([^"]+)"/g)].map(([, quote]) => quote) }),
)

const figuresIn = (text) => text.match(/(?<![\w.-])\d+(,\d{3})*(\.\d+)?[%×]?/g) ?? []

/** Each number in a section's explanation, outside its formulas, must be one that its commands print. */
export function expectFiguresFrom(output, { text }) {
  const explanation = /<details>(.*?)<\/details>/s.exec(text)[1].replace(/`[^`]*`/g, '')
  const printed = new Set(figuresIn(output))
  expect(figuresIn(explanation).length).toBeGreaterThan(1)
  const strays = figuresIn(explanation).filter((figure) => !printed.has(figure))
  expect(strays, `docs/workshop.md has figures that are not in:\n${output}\n`).toEqual([])
}
