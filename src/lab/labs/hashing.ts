// Hashing: the rate formula assumes k independent, uniform positions. Two experiments show how cheaply that can be
// had, and two show what happens when it is not.

import { BloomFilter, falsePositiveRate, type HashFunction, murmur3, optimalBits } from '../../filters/index.ts'
import { type Comparison, caseChart, curve, RATE_AXIS, series } from '../chart.ts'
import { type Experiment, RATE_COLUMN, type RunLab } from '../experiment.ts'
import { groups, type Keys } from '../keys.ts'
import { type Announce, ask, filled } from '../measure.ts'
import { mean } from '../sums.ts'
import { adjacentBitsRate, biasedRate } from '../theory.ts'
import { count, decimal, percent } from '../units.ts'
import { doubleHashing, family, murmurTwice, wideHashes } from './hash-functions.ts'

const FILTER_KEYS = 10_000
const BITS = optimalBits(FILTER_KEYS, 0.01)
const HASHES = 7
const RATE = falsePositiveRate({ bits: BITS, hashes: HASHES, count: FILTER_KEYS })

export const run: RunLab = async (keys, announce) => [
  await positions(keys, announce),
  await functions(keys, announce),
  await correlation(keys, announce),
  await moduloBias(keys, announce),
]

/** Without `hashFunctions`, the library's own hashing. */
function filterOf(bits: number, hashes: number, hashFunctions?: HashFunction<string>[]): BloomFilter<string> {
  return new BloomFilter<string>(hashFunctions === undefined ? { bits, hashes } : { bits, hashFunctions })
}

function probe(keys: Keys, filter: BloomFilter<string>, stored = FILTER_KEYS) {
  return ask(filled(filter, keys.present.slice(0, stored)), keys.absent)
}

async function positions(keys: Keys, announce: Announce): Promise<Experiment> {
  const tiny = { bits: optimalBits(30, 0.001), hashes: 10, count: 30 }
  const tinyFilters = 500
  const probes = groups(keys.absent, tinyFilters, keys.absent.length / tinyFilters)
  const schemes: [string, (hashes: number) => HashFunction<string>[] | undefined][] = [
    ['k hashes', (hashes) => family(hashes, murmur3)],
    ['h1 + i·h2', (hashes) => doubleHashing(hashes, murmurTwice)],
    ['scrambled', () => undefined],
  ]
  const rows = []
  for (const [scheme, functionsFor] of schemes) {
    await announce(`positions from ${scheme}`)
    const { share, nanoseconds } = probe(keys, filterOf(BITS, HASHES, functionsFor(HASHES)))
    const tinyRates = groups(keys.present, tinyFilters, tiny.count).map(
      (group, i) => ask(filled(filterOf(tiny.bits, tiny.hashes, functionsFor(tiny.hashes)), group), probes[i]).share,
    )
    rows.push({
      scheme,
      largeFilter: { predicted: RATE, measured: share },
      tinyFilter: { predicted: falsePositiveRate(tiny), measured: mean(tinyRates, (rate) => rate) },
      nanoseconds,
    })
  }
  // The two sizes aim at different rates, so each is drawn as a multiple of its own prediction.
  const multiple = (name: string, { predicted, measured }: Comparison) => ({
    name,
    predicted: 1,
    measured: measured / predicted,
  })
  const cases = [
    ...rows.map((row) => multiple(`${count(FILTER_KEYS)} keys, ${row.scheme}`, row.largeFilter)),
    ...rows.map((row) => multiple(`${tiny.count} keys, ${row.scheme}`, row.tinyFilter)),
  ]
  const excess = rows[1].tinyFilter.measured / rows[1].tinyFilter.predicted
  return {
    name: 'double-hashing',
    title: 'Independent hashes against double hashing',
    setup:
      'Bit positions are computed in three ways: from k seeds of MurmurHash3, from two seeds as (h1 + i·h2) mod m, ' +
      'and with that sum scrambled, as this library does. The formula assumes independent hashes. ' +
      'The times of the first two include the overhead of the hashFunctions option.',
    prompt: 'Can two hashes do the work of seven? In a filter of any size?',
    finding:
      'Two hashes do the work of k in a large filter. In a tiny filter, the plain sum has too few patterns and ' +
      `gives ${decimal(excess)} times the predicted rate. Scrambling the sum fixes that.`,
    rows,
    columns: [
      { key: 'scheme', label: 'positions', unit: 'text' },
      { key: 'largeFilter', label: `rate, ${count(FILTER_KEYS)} keys`, unit: 'percent' },
      { key: 'tinyFilter', label: `rate, ${tiny.count} keys`, unit: 'percent', bar: true },
      { key: 'nanoseconds', label: 'lookup', unit: 'nanoseconds' },
    ],
    chart: { kind: 'cases', x: { label: 'Measured rate over predicted rate', unit: 'times' }, cases },
  }
}

async function functions(keys: Keys, announce: Announce): Promise<Experiment> {
  const rows = []
  for (const [name, hash] of await wideHashes()) {
    await announce(name)
    const measured = probe(keys, filterOf(BITS, HASHES, doubleHashing(HASHES, hash))).share
    const { nanoseconds } = ask({ has: (key) => hash(key)[0] === 0 }, keys.absent.slice(0, 20_000))
    rows.push({ hash: name, falsePositiveRate: { predicted: RATE, measured }, nanoseconds })
  }
  const times = rows.map((row) => row.nanoseconds)
  return {
    name: 'hash-functions',
    title: 'Five hash functions',
    setup:
      `Each function supplies 64 bits for double hashing, in a filter of ${count(FILTER_KEYS)} keys at 1%. Times include the ` +
      'call from JavaScript: to WebAssembly for xxHash, and to OpenSSL for MD5 and SHA-256.',
    prompt: 'Does SHA-256 give a lower rate than MurmurHash3?',
    finding:
      `All give the predicted rate, though the slowest takes ${count(Math.max(...times) / Math.min(...times))} ` +
      'times as long as the fastest. A filter needs a well-mixed hash, not a cryptographic one.',
    rows,
    columns: [
      { key: 'hash', label: 'hash', unit: 'text' },
      { ...RATE_COLUMN, bar: false },
      { key: 'nanoseconds', label: 'one key', unit: 'nanoseconds', bar: true },
    ],
    chart: caseChart({ label: 'Time to hash one key', unit: 'nanoseconds' }, rows, (row) => [
      row.hash,
      row.nanoseconds,
    ]),
  }
}

async function correlation(keys: Keys, announce: Announce): Promise<Experiment> {
  await announce('correlated hashes')
  const row = (hashes: string, predicted: number, hash: (key: string, i: number) => number) => ({
    hashes,
    falsePositiveRate: { predicted, measured: probe(keys, filterOf(BITS, HASHES, family(HASHES, hash))).share },
  })
  const rows = [
    row('hash(key, i)', RATE, murmur3),
    row('hash(key)', falsePositiveRate({ bits: BITS, hashes: 1, count: FILTER_KEYS }), (key) => murmur3(key)),
    row('hash(key) + i', adjacentBitsRate(BITS, HASHES, FILTER_KEYS), (key, i) => murmur3(key) + i),
  ]
  const [right, same, adjacent] = rows.map((each) => percent(each.falsePositiveRate.measured))
  return {
    name: 'correlated-hashes',
    title: 'Correlated hashes',
    setup:
      'The same filter is built with seven independent hashes, and then with two common mistakes: ignoring the seed, ' +
      'and adding the seed to the result.',
    prompt: 'Which is worse: seven hashes that are all the same, or hash(key) + 0 to hash(key) + 6?',
    finding:
      `Seven correlated hashes are not seven independent tests. The rate of ${right} becomes ${same} when they are all the same, ` +
      `and ${adjacent} when they set adjacent bits.`,
    rows,
    columns: [{ key: 'hashes', label: 'i-th hash', unit: 'text' }, RATE_COLUMN],
    chart: caseChart(RATE_AXIS, rows, (each) => [each.hashes, each.falsePositiveRate]),
  }
}

async function moduloBias(keys: Keys, announce: Announce): Promise<Experiment> {
  const narrow = family(HASHES, (key, i) => murmur3(key, i) & 0xffff)
  const wide = family(HASHES, murmur3)
  const keysFor = (bits: number): number => Math.round(bits / 10)
  const theory = (hashBits: number) => (bits: number) => biasedRate(2 ** hashBits, bits, HASHES, keysFor(bits))
  const rows = []
  for (const bits of [27_000, 32_768, 44_000, 56_000, 65_536]) {
    await announce(`modulo bias in ${count(bits)} bits`)
    const rateOf = (hashes: HashFunction<string>[]) => probe(keys, filterOf(bits, HASHES, hashes), keysFor(bits)).share
    rows.push({
      bits,
      narrowHash: { predicted: theory(16)(bits), measured: rateOf(narrow) },
      wideHash: { predicted: theory(32)(bits), measured: rateOf(wide) },
    })
  }
  // Steps of 256 land on the two powers of two, where the line has its corners.
  const line = (hashBits: number) => curve(24_576, 65_536, theory(hashBits), 160)
  return {
    name: 'modulo-bias',
    title: 'Modulo bias',
    setup: 'Filters of several sizes m, at 10 bits per key, take their positions from a 16-bit or a 32-bit hash mod m.',
    prompt: 'For which sizes m is a 16-bit hash as good as a 32-bit one?',
    finding:
      "Unless m divides the hash's range, the low positions come up more often and the rate rises, here to " +
      `${percent(Math.max(...rows.map((row) => row.narrowHash.measured)))}. The bias vanishes if the range is far larger than m.`,
    rows,
    columns: [
      { key: 'bits', label: 'bits', unit: 'count' },
      { ...RATE_COLUMN, key: 'narrowHash', label: 'rate, 16-bit hash' },
      { ...RATE_COLUMN, key: 'wideHash', label: 'rate, 32-bit hash' },
    ],
    chart: {
      kind: 'curves',
      x: { label: 'Bits in the filter, m', unit: 'count' },
      y: RATE_AXIS,
      series: [
        series('32-bit hash', rows, (row) => [row.bits, row.wideHash], line(32)),
        series('16-bit hash', rows, (row) => [row.bits, row.narrowHash], line(16)),
      ],
    },
  }
}
