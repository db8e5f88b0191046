// The checks of exercise 1, and the measurement of the learner's filter against the formula.

import { falsePositiveRate, optimalHashes } from 'bloom-level/filters'
import { expectSame, Mismatch } from './expect.js'

const STORED_KEYS = 2000
const ABSENT_KEYS = 20_000

const keys = (prefix, count) => Array.from({ length: count }, (_, i) => `${prefix}-${i}`)
const percent = (share) => `${(share * 100).toFixed(2)}%`

function measure(Filter, bitsPerKey) {
  const bits = bitsPerKey * STORED_KEYS
  const hashes = optimalHashes(bits, STORED_KEYS)
  const filter = new Filter(bits, hashes)
  for (const key of keys('stored', STORED_KEYS)) filter.add(key)
  const measured = keys('absent', ABSENT_KEYS).filter((key) => filter.has(key)).length / ABSENT_KEYS
  return { hashes, predicted: falsePositiveRate({ bits, hashes, count: STORED_KEYS }), measured }
}

export const checks = [
  {
    name: 'a key has k positions, from 0 to m − 1',
    hint: 'Return an array of k hashes of the key. The remainder, hash % this.m, cuts each down to size.',
    run({ Filter }) {
      const filter = new Filter(100, 3)
      for (const key of ['ada', ...keys('key', 100)]) {
        const positions = filter.positions(key)
        expectSame(`With k = 3, the number of positions of '${key}'`, positions?.length, 3)
        const outside = [...positions].filter((at) => !Number.isInteger(at) || at < 0 || at >= 100)
        expectSame(`With m = 100, the positions of '${key}' that are no bit's`, outside, [])
        expectSame(`The positions of '${key}', asked again`, filter.positions(key), positions)
      }
    },
  },
  {
    name: "adding a key sets its bits, and leaves other keys' alone",
    hint: 'For each of this.positions(key), set this.bits[position] to 1, whatever it was.',
    run({ Filter }) {
      const filter = new Filter(20, 3)
      const wanted = new Set()
      for (const key of keys('key', 8)) {
        filter.add(key)
        for (const position of filter.positions(key)) wanted.add(position)
        const set = [...filter.bits.keys()].filter((at) => filter.bits[at] === 1)
        expectSame(`The bits at 1 after adding '${key}'`, new Set(set), wanted)
      }
    },
  },
  {
    name: 'a key that was added is never denied',
    hint: 'has() looks at the same positions that add() set, and returns true or false.',
    run({ Filter }) {
      const filter = new Filter(1000, 3)
      for (const key of keys('key', 200)) filter.add(key)
      for (const key of keys('key', 200)) expectSame(`has('${key}')`, filter.has(key), true)
    },
  },
  {
    name: 'one bit at 0 is enough for a no',
    hint: 'Adding the key would have set every one of its bits. So has() is true only if all of them are 1.',
    run({ Filter }) {
      const filter = new Filter(1000, 3)
      for (const position of filter.positions('ada')) {
        filter.bits.fill(1)
        filter.bits[position] = 0
        expectSame(`has('ada') with its bit ${position} at 0`, filter.has('ada'), false)
      }
    },
  },
  {
    name: 'its false positives are as rare as the formula says',
    hint: 'The k hashes must have nothing to do with each other. Give each its own seed: murmur3(key, i).',
    run({ Filter }) {
      const { predicted, measured } = measure(Filter, 10)
      // Four standard deviations of this sample.
      if (Math.abs(measured / predicted - 1) < 0.35) return
      throw new Mismatch(`At 10 bits a key: expected about ${percent(predicted)}, but got ${percent(measured)}.`)
    },
  },
]

export function report({ Filter }) {
  const line = (...cells) => cells.map((cell) => String(cell).padStart(12)).join('')
  const rows = [2, 4, 6, 8, 10, 12].map((bitsPerKey) => {
    const { hashes, predicted, measured } = measure(Filter, bitsPerKey)
    return line(bitsPerKey, hashes, percent(predicted), percent(measured))
  })
  const [stored, absent] = [STORED_KEYS, ABSENT_KEYS].map((count) => count.toLocaleString('en-US'))
  return [
    `False positives among ${absent} absent keys, with ${stored} keys added:`,
    line('bits a key', 'hashes', 'formula', 'your filter'),
    ...rows,
    'The lowest rates rest on few false positives, so they may be off by a quarter through chance alone.',
  ]
}
