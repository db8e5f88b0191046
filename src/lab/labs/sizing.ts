// Sizing: the two numbers that shape a Bloom filter, m bits and k hashes, each varied while the other is held.

import { BloomFilter, falsePositiveRate, optimalBits, optimalHashes } from '../../filters/index.ts'
import { type Comparison, caseChart, curve, RATE_AXIS, series } from '../chart.ts'
import { type Experiment, RATE_COLUMN, type RunLab } from '../experiment.ts'
import { groups, type Keys } from '../keys.ts'
import { ask, filled } from '../measure.ts'
import { mean } from '../sums.ts'
import { fillRatio, idealRate } from '../theory.ts'
import { count, percent } from '../units.ts'

const FILTER_KEYS = 10_000
const MAX_FILTERS = 10
const WANTED_FALSE_POSITIVES = 1000

export const run: RunLab = async (keys, announce) => {
  await announce('bits per key')
  const first = bitsPerKey(keys)
  await announce('number of hashes')
  const second = hashCount(keys)
  await announce('doubling the bits')
  return [first, second, doubling(keys)]
}

/** A low rate takes many lookups to measure, so the absent keys are put to several filters of different keys. */
function rateOf(keys: Keys, bits: number, hashes: number): Comparison {
  const predicted = falsePositiveRate({ bits, hashes, count: FILTER_KEYS })
  const filters = Math.min(Math.ceil(WANTED_FALSE_POSITIVES / (predicted * keys.absent.length)), MAX_FILTERS)
  const measured = mean(
    groups(keys.present, filters, FILTER_KEYS),
    (group) => ask(filled(new BloomFilter({ bits, hashes }), group), keys.absent).share,
  )
  return { predicted, measured }
}

function bitsPerKey(keys: Keys): Experiment {
  const rows = [2, 4, 6, 8, 10, 12, 14, 16, 18, 20].map((bitsPerKey) => {
    const hashes = optimalHashes(bitsPerKey * FILTER_KEYS, FILTER_KEYS)
    return { bitsPerKey, hashes, falsePositiveRate: rateOf(keys, bitsPerKey * FILTER_KEYS, hashes) }
  })
  return {
    name: 'bits-per-key',
    title: 'Bits per key',
    setup: `Each filter holds ${count(FILTER_KEYS)} keys, and has the best number of hashes for its size.`,
    prompt: 'How many more bits per key does it take to divide the rate by ten?',
    finding: 'The rate falls exponentially: every 4.8 more bits per key divide it by ten, however long the keys are.',
    rows,
    columns: [
      { key: 'bitsPerKey', label: 'bits per key', unit: 'count' },
      { key: 'hashes', label: 'hashes', unit: 'count' },
      RATE_COLUMN,
    ],
    chart: {
      kind: 'curves',
      x: { label: 'Bits per key, m/n', unit: 'count' },
      y: { ...RATE_AXIS, log: true },
      series: [series('best k', rows, (row) => [row.bitsPerKey, row.falsePositiveRate], curve(2, 20, idealRate))],
    },
  }
}

function hashCount(keys: Keys): Experiment {
  const rows = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16].map((hashes) => ({
    hashes,
    atSixBits: rateOf(keys, 6 * FILTER_KEYS, hashes),
    atTenBits: rateOf(keys, 10 * FILTER_KEYS, hashes),
  }))
  const theory = (bits: number) => curve(1, 16, (k) => fillRatio(bits * FILTER_KEYS, k * FILTER_KEYS) ** k)
  return {
    name: 'hashes',
    title: 'The number of hashes',
    setup: `Filters of ${count(FILTER_KEYS)} keys are built at 6 and at 10 bits per key, with 1 to 16 hashes.`,
    prompt: 'At 10 bits per key, are 16 hashes better than 7?',
    finding:
      'Each extra hash is one more test that an absent key must pass, but it also sets more bits. The rate is lowest ' +
      'when half of the bits are set, at k = (m/n) ln 2. That is 4 hashes for 6 bits per key and 7 for 10.',
    rows,
    columns: [
      { key: 'hashes', label: 'hashes', unit: 'count' },
      { ...RATE_COLUMN, key: 'atSixBits', label: 'rate, 6 bits per key' },
      { ...RATE_COLUMN, key: 'atTenBits', label: 'rate, 10 bits per key' },
    ],
    chart: {
      kind: 'curves',
      x: { label: 'Hashes, k', unit: 'count' },
      y: { ...RATE_AXIS, log: true },
      series: [
        series('10 bits per key', rows, (row) => [row.hashes, row.atTenBits], theory(10)),
        series('6 bits per key', rows, (row) => [row.hashes, row.atSixBits], theory(6)),
      ],
    },
  }
}

function doubling(keys: Keys): Experiment {
  const row = (filter: string, bits: number, hashes = optimalHashes(bits, FILTER_KEYS)) => ({
    filter,
    bitsPerKey: bits / FILTER_KEYS,
    hashes,
    falsePositiveRate: rateOf(keys, bits, hashes),
  })
  const bits = optimalBits(FILTER_KEYS, 0.01)
  const base = row('sized for 1%', bits)
  const rows = [
    base,
    row('15% more bits', optimalBits(FILTER_KEYS, 0.005)),
    row('2× bits, same k', 2 * bits, base.hashes),
    row('2× bits, best k', 2 * bits),
  ]
  const [before, , , after] = rows.map((each) => percent(each.falsePositiveRate.measured))
  return {
    name: 'doubling',
    title: 'What doubling the bits does',
    setup: `A filter of ${count(FILTER_KEYS)} keys at 1% is compared with three larger ones.`,
    prompt: 'What does a rate of 1% become when the bits are doubled?',
    finding:
      `With the best number of hashes, doubling the bits squares the rate, from ${before} to ${after}. ` +
      'Halving the rate takes only 15% more bits.',
    rows,
    columns: [
      { key: 'filter', label: 'filter', unit: 'text' },
      { key: 'bitsPerKey', label: 'bits per key', unit: 'decimal' },
      { key: 'hashes', label: 'hashes', unit: 'count' },
      RATE_COLUMN,
    ],
    chart: caseChart({ ...RATE_AXIS, log: true }, rows, (each) => [each.filter, each.falsePositiveRate]),
  }
}
