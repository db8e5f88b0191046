// The filter library, measured: speed beside two npm packages at the same rate, and the rates that take too many
// probes for a test.
//
//   node bench/filters.js [speed] [accuracy]     both by default; build first

import bloomFilters from 'bloom-filters'
import {
  BinaryFuseFilter,
  BlockedBloomFilter,
  BloomFilter,
  CountingBloomFilter,
  falsePositiveRate,
  ScalableBloomFilter,
} from 'bloom-level/filters'
import { BloomFilter as NpmBloomFilter } from 'bloomfilter'
import { Bench } from 'tinybench'
import { filled, keyFamilies, observedRate, pooledRate, take } from '../test/filters/measure.js'

const KEYS = 100_000
const RATE = 0.01
const ROUNDS = 5
const sized = { capacity: KEYS, falsePositiveRate: RATE }

// Each has a loop of its own. A shared loop would call seven different methods from one place, which V8 cannot
// inline, and no application does that.
const contenders = {
  BloomFilter(keys) {
    const filter = filled(new BloomFilter(sized), keys)
    return { bits: filter.bits, countHits: (probes) => probes.reduce((hits, key) => hits + filter.has(key), 0) }
  },
  BlockedBloomFilter(keys) {
    const filter = filled(new BlockedBloomFilter(sized), keys)
    return { bits: filter.bits, countHits: (probes) => probes.reduce((hits, key) => hits + filter.has(key), 0) }
  },
  CountingBloomFilter(keys) {
    const filter = filled(new CountingBloomFilter(sized), keys)
    return { bits: filter.bits, countHits: (probes) => probes.reduce((hits, key) => hits + filter.has(key), 0) }
  },
  'ScalableBloomFilter, from 1,000'(keys) {
    const filter = filled(new ScalableBloomFilter({ ...sized, capacity: 1000 }), keys)
    return { bits: filter.bits, countHits: (probes) => probes.reduce((hits, key) => hits + filter.has(key), 0) }
  },
  'BinaryFuseFilter, 7 bits'(keys) {
    const filter = BinaryFuseFilter.from(keys, { fingerprintBits: 7 })
    return { bits: filter.bits, countHits: (probes) => probes.reduce((hits, key) => hits + filter.has(key), 0) }
  },
  'npm bloomfilter'(keys) {
    const filter = filled(NpmBloomFilter.withTargetError(KEYS, RATE), keys)
    return { bits: filter.m, countHits: (probes) => probes.reduce((hits, key) => hits + filter.test(key), 0) }
  },
  'npm bloom-filters'(keys) {
    const filter = filled(bloomFilters.BloomFilter.create(KEYS, RATE), keys)
    return { bits: filter.size, countHits: (probes) => probes.reduce((hits, key) => hits + filter.has(key), 0) }
  },
}

function speed(family) {
  // Through JSON, so that every key is a flat string, as one from a file or a socket is.
  const keys = JSON.parse(JSON.stringify(take(keyFamilies[family], 0, 2 * KEYS)))
  const [present, absent] = [keys.slice(0, KEYS), keys.slice(KEYS)]
  const built = Object.entries(contenders).map(([name, build]) => ({ name, ...build(present), hits: [], misses: [] }))
  // In rounds, so that a slow spell of the machine falls on all of them.
  for (let round = 0; round < ROUNDS; round++) {
    for (const { countHits, hits, misses } of built) {
      hits.push(nanosecondsPerKey(countHits, present))
      misses.push(nanosecondsPerKey(countHits, absent))
    }
  }
  const rows = built.map(({ name, bits, countHits, hits, misses }) => [
    name,
    {
      'bits per key': Number((bits / KEYS).toFixed(2)),
      rate: percent(countHits(absent) / KEYS),
      'present, ns': median(hits),
      'absent, ns': median(misses),
    },
  ])
  console.log(`Lookups in ${KEYS} keys at ${percent(RATE)}: ${family}, such as ${present.at(-1)}`)
  console.table(Object.fromEntries(rows))
}

/** Batches are taken in turn from all the keys, which are too many for the branch predictor to learn. */
function nanosecondsPerKey(countHits, keys) {
  const size = 5000
  const batches = Array.from({ length: keys.length / size }, (_, i) => keys.slice(i * size, (i + 1) * size))
  let next = 0
  const bench = new Bench({ time: 60, iterations: 2, warmupTime: 15, warmupIterations: 1, throws: true })
  const [task] = bench.add('lookups', () => countHits(batches[next++ % batches.length]), { async: false }).runSync()
  return Math.round((task.result.latency.p50 * 1e6) / size)
}

function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1]
}

function accuracy() {
  const rows = {}
  for (const rate of [0.1, 0.01, 0.001, 0.0001]) {
    const create = () => new BloomFilter({ capacity: 10_000, falsePositiveRate: rate })
    const { bits, hashes, capacity } = create()
    const formula = falsePositiveRate({ bits, hashes, count: capacity })
    const row = {}
    for (const [family, keyAt] of Object.entries(keyFamilies)) {
      row[family] = Number((pooledRate(create, keyAt, 2000 / formula) / formula).toFixed(3))
    }
    rows[percent(rate)] = row
  }
  console.log('Classic filters of 10000 keys: observed rate over the formula, each from about 2000 false positives')
  console.table(rows)

  const keys = take(keyFamilies.counters, 0, KEYS)
  const filters = {
    'classic, 10 bits': filled(new BloomFilter({ bits: 10 * KEYS, capacity: KEYS }), keys),
    'classic, 16 bits': filled(new BloomFilter({ bits: 16 * KEYS, capacity: KEYS }), keys),
    'blocked, 10 bits': filled(new BlockedBloomFilter({ bits: 10 * KEYS, capacity: KEYS }), keys),
    'blocked, 16 bits': filled(new BlockedBloomFilter({ bits: 16 * KEYS, capacity: KEYS }), keys),
    'fuse, 8 bits': BinaryFuseFilter.from(keys),
    'scalable, 1%, from 100': filled(new ScalableBloomFilter({ capacity: 100, falsePositiveRate: 0.01 }), keys),
  }
  const describe = (filter) => ({
    'bits per key': Number((filter.bits / KEYS).toFixed(2)),
    expected: percent(filter.expectedFalsePositiveRate),
    observed: percent(observedRate(filter, keyFamilies.counters, KEYS, 4_000_000)),
  })
  console.log(`Each kind with ${KEYS} keys, over 4 million probes`)
  console.table(Object.fromEntries(Object.entries(filters).map(([name, filter]) => [name, describe(filter)])))
}

function percent(rate) {
  return `${Number((100 * rate).toPrecision(3))}%`
}

const parts = process.argv.length > 2 ? process.argv.slice(2) : ['speed', 'accuracy']
if (parts.includes('speed')) for (const family of ['counters', 'UUIDs']) speed(family)
if (parts.includes('accuracy')) accuracy()
