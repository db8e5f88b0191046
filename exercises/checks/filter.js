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

const FOR_IN =
  'The bits 0 to k − 1 are the indexes of the array of positions. Use for...of, not for...in, to get its values.'
const KEEP = 'The bits of earlier keys must stay at 1. add() changes this.bits in place, and never clears it.'
const BOOLEAN = 'has() must return true or false on every path, also after its loop.'
const OWN_SEEDS = 'The k hashes must be independent of each other. Give each its own seed: murmur3(key, i).'

export const errorHints = [
  [/\b(m|k|bits|positions) is not defined/, "Inside a method, the filter's own names start with this, as in this.m."],
  [
    /seed must|key must/,
    'murmur3 takes the key first, and then a whole number from 0 up as the seed: murmur3(key, i).',
  ],
  [/is not (a function|iterable)/, 'this.positions(key) is a call that gives an array, and this.bits[i] is one bit.'],
]

const onesOf = (filter) => [...filter.bits.keys()].filter((at) => filter.bits[at] !== 0)

export const checks = [
  {
    name: 'a key has k positions, from 0 to m − 1',
    hint: 'Return an array of k hashes of the key. The remainder, hash % this.m, turns each hash into a position.',
    run({ Filter }) {
      const filter = new Filter(100, 3)
      const howMany = (length) =>
        length === undefined
          ? 'positions() must return an array, with one hash of the key for each of this.k seeds.'
          : 'Start a new array in each call, and add one position for each seed from 0 to k − 1, even if two are equal.'
      const notRandom = 'A position may depend only on the key and on a fixed seed, or has() could not find it again.'
      for (const key of ['ada', ...keys('key', 300)]) {
        const positions = filter.positions(key)
        expectSame(`With k = 3, the number of positions of '${key}'`, positions?.length, 3, howMany)
        const outside = [...positions].filter((at) => !Number.isInteger(at) || at < 0 || at >= 100)
        const inRange = ([at]) =>
          at < 0
            ? "murmur3's result is never negative, but a bit operator can make it so. Take hash % this.m of it as it is."
            : 'A position is a whole number from 0 to m − 1. The remainder, hash % this.m, is exactly that.'
        expectSame(`With m = 100, the positions of '${key}' that are out of range`, outside, [], inRange)
        const again = (other) => (other?.length === 3 ? notRandom : howMany(0))
        expectSame(`The positions of '${key}', asked again`, [...filter.positions(key)], [...positions], again)
      }
    },
  },
  {
    name: 'the positions of many keys spread evenly over all the bits',
    hint: 'Any bit from 0 to m − 1 must be a possible position. Take the whole hash % this.m, and keep it in a plain array.',
    run({ Filter }) {
      const filter = new Filter(311, 3)
      const alike = String(filter.positions('ada')) === String(filter.positions('bob'))
      expectSame(
        "Whether 'ada' and 'bob' have the same positions",
        alike,
        false,
        'Hash the key itself, all of it, so that other keys get other positions: murmur3(key, i) % this.m.',
      )
      const uses = Array(311).fill(0)
      for (const key of keys('key', 6000)) for (const position of filter.positions(key)) uses[position]++
      expectSame(
        'With m = 311, the bits that none of 6,000 keys uses',
        [...uses.keys()].filter((at) => uses[at] === 0),
        [],
      )
      // An even spread gives each bit about 60.
      expectSame(
        'The bits that over 1,000 of those keys share',
        [...uses.keys()].filter((at) => uses[at] > 1000),
        [],
        OWN_SEEDS,
      )
    },
  },
  {
    name: "adding a key sets its bits, and leaves other keys' alone",
    hint: 'For each of this.positions(key), set this.bits[position] to 1. Each bit has a whole byte of its own here.',
    run({ Filter }) {
      const filter = new Filter(200, 3)
      const wanted = new Set()
      // So many keys must share some bits.
      for (const key of keys('key', 70)) {
        const before = onesOf(filter)
        filter.add(key)
        const positions = [...filter.positions(key)]
        for (const position of positions) wanted.add(position)
        const lost = before.filter((at) => filter.bits[at] === 0)
        const over = positions.filter(
          (at, i) => (before.includes(at) || positions.indexOf(at) < i) && filter.bits[at] !== 1,
        )
        const shared = 'Keys share bits. Set each to 1, whatever it was: do not flip it or count up.'
        expectSame(
          `The shared bits that are not 1 after adding '${key}'`,
          over,
          [],
          lost.length > over.length ? KEEP : shared,
        )
        expectSame(`The bits that adding '${key}' cleared`, lost, [], KEEP)
        const ones = onesOf(filter).filter((at) => filter.bits[at] === 1)
        const hint = String(ones) === '0,1,2' ? FOR_IN : undefined
        expectSame(
          `The bits at 1 after adding '${key}'`,
          ones,
          [...wanted].sort((a, b) => a - b),
          hint,
        )
      }
    },
  },
  {
    name: 'a key that was added is never reported as absent',
    hint: 'has() is true if this.bits[position] is the number 1 at each of the positions that add() set.',
    run({ Filter }) {
      for (const key of keys('key', 20)) {
        const filter = new Filter(1000, 3)
        filter.add(key)
        expectSame(`has('${key}') after adding it`, filter.has(key), true, (answer) => {
          if (typeof answer !== 'boolean') return BOOLEAN
          filter.bits.fill(1, 0, 3)
          return filter.has(key) ? FOR_IN : undefined
        })
      }
    },
  },
  {
    name: 'one bit at 0 is enough for a no',
    hint: 'Adding the key would have set every one of its bits. So has() is true only after it has seen all of them at 1.',
    run({ Filter }) {
      const empty = new Filter(1000, 3)
      const answer = empty.has('ada')
      expectSame(
        "The bits that has('ada') set",
        onesOf(empty),
        [],
        'has() only reads the bits. Compare with ===, since = assigns.',
      )
      const alwaysYes =
        'Return false from has() itself at a bit that is the number 0. A return inside forEach only ends the callback.'
      expectSame("has('ada') in an empty filter", answer, false, typeof answer === 'boolean' ? alwaysYes : BOOLEAN)
      const filter = new Filter(1000, 3)
      for (const position of filter.positions('ada')) {
        filter.bits.fill(1)
        filter.bits[position] = 0
        expectSame(`has('ada') with its bit ${position} at 0`, filter.has('ada'), false)
      }
      filter.bits.fill(1)
      expectSame(
        "has('ada') with every bit at 1",
        filter.has('ada'),
        true,
        'A filter keeps no keys. has() answers from the bits alone, even when that makes a false positive.',
      )
    },
  },
  {
    name: 'its false positives are as rare as the formula says',
    hint: OWN_SEEDS,
    run({ Filter }) {
      expectSame(
        "With k = 7, the number of positions of 'ada'",
        new Filter(100, 7).positions('ada').length,
        7,
        'The number of hashes is this.k, which is not always 3.',
      )
      const { predicted, measured } = measure(Filter, 10)
      // Four standard deviations of this sample.
      if (Math.abs(measured / predicted - 1) < 0.35) return
      throw new Mismatch(`At 10 bits per key: expected about ${percent(predicted)}, but got ${percent(measured)}.`)
    },
  },
]

export function report({ Filter }) {
  const line = (...cells) => cells.map((cell) => String(cell).padStart(14)).join('')
  const rows = [2, 4, 6, 8, 10, 12].map((bitsPerKey) => {
    const { hashes, predicted, measured } = measure(Filter, bitsPerKey)
    return line(bitsPerKey, hashes, percent(predicted), percent(measured))
  })
  const [stored, absent] = [STORED_KEYS, ABSENT_KEYS].map((count) => count.toLocaleString('en-US'))
  return [
    `False positives among ${absent} absent keys, with ${stored} keys added:`,
    line('bits per key', 'hashes', 'formula', 'your filter'),
    ...rows,
    'The lowest rates are based on few false positives, so chance alone may change them by a quarter.',
  ]
}
