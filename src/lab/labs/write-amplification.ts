// Write amplification: the same writes go into stores that merge more and more eagerly. Each step of eagerness
// rewrites more, and buys less dead space and fewer runs to search. Filters take most of the value out of the last.

import type { BloomLevel, OpenOptions } from '../../index.ts'
import { type Comparison, caseChart } from '../chart.ts'
import { sortedRuns, writeAmplification } from '../costs.ts'
import type { Experiment, RunLab } from '../experiment.ts'
import { groups } from '../keys.ts'
import { type Announce, coverCounter, lookUp } from '../measure.ts'
import { ENTRY_OVERHEAD_BYTES, VALUE, withScratchStore, writeTable } from '../scratch.ts'
import { mean, sum } from '../sums.ts'
import { bloomRate, leveledSpace, leveledWrites } from '../theory.ts'
import { count, decimal, ratio, reads } from '../units.ts'

const FLUSH_KEYS = 200
const FLUSHES_PER_PASS = 64
const KEYS = FLUSH_KEYS * FLUSHES_PER_PASS
/**
 * Each key is written in several passes, so that there are old versions to drop. Steps of a prime that doesn't divide
 * the count visit every key, in another order on each pass.
 */
const PASS_STEPS = [1, 7919, 104_729]
const PASSES = PASS_STEPS.length
/** A store at rest merges level 0 down at this many tables. */
const LEVEL0_TABLES = 4
const MERGES_PER_PASS = FLUSHES_PER_PASS / LEVEL0_TABLES
/** Null is no compaction. At the last ratio there is one level, and every merge rewrites it all. */
const RATIOS = [null, 2, 4, MERGES_PER_PASS]
/** Whatever the ratio, the store collects garbage beyond a third of its live data. */
const MAX_SPACE = 4 / 3
const ORDER_RATIO = 4
/** Once to the log, and once by its flush. */
const WRITES_BEFORE_COMPACTION = 2
const FILTER = { bitsPerKey: 10, allocation: 'uniform' } as const
const RATE = bloomRate(FILTER.bitsPerKey * KEYS, KEYS)

type Store = Awaited<ReturnType<typeof measureStore>>

export const run: RunLab = async (keys, announce) => {
  const stored = keys.present.slice(0, KEYS)
  // The stores spend most of their time waiting for the disk, so they are written side by side.
  const stores = await Promise.all(RATIOS.map((levelRatio) => measureStore(levelRatio, stored, keys.absent, announce)))
  return [costs(stores), lookups(stores), await order(stored, announce)]
}

const bytesOf = (keys: string[]): number => sum(keys, (key) => Buffer.byteLength(key) + VALUE.length)

/** The engine's own compaction, at a small scale. Each flush is asked for and awaited, so every run is the same. */
function optionsFor(levelRatio: number | null, keys: string[]): OpenOptions {
  const writeBufferSize = Math.ceil((bytesOf(keys) / keys.length + ENTRY_OVERHEAD_BYTES) * FLUSH_KEYS)
  const compaction = levelRatio === null ? {} : { autoCompact: true, levelRatio }
  return { ...compaction, writeBufferSize, maxFileSize: 4 * writeBufferSize, filter: FILTER }
}

/** Returns the most bytes that the tables ever took. */
async function writeEveryPass(db: BloomLevel, stored: string[], announce: Announce): Promise<number> {
  const sizes: number[] = []
  for (const [pass, step] of PASS_STEPS.entries()) {
    await announce(`writing every key, pass ${pass + 1} of ${PASSES}`)
    const keys = stored.map((_, i) => stored[(i * step) % KEYS])
    for (const group of groups(keys, FLUSHES_PER_PASS, FLUSH_KEYS)) {
      await writeTable(db, group)
      sizes.push(sum(db.stats().tables, (table) => table.bytes))
    }
  }
  return Math.max(...sizes)
}

function measureStore(levelRatio: number | null, stored: string[], absent: string[], announce: Announce) {
  return withScratchStore(async (reopen) => {
    const db = await reopen(optionsFor(levelRatio, stored))
    const mostBytes = await writeEveryPass(db, stored, announce)
    const runs = sortedRuns(db.stats().tables)
    const writes =
      WRITES_BEFORE_COMPACTION + (levelRatio === null ? 0 : leveledWrites(levelRatio, MERGES_PER_PASS, 1 - 1 / PASSES))
    const space = levelRatio === null ? PASSES : Math.min(leveledSpace(levelRatio, MERGES_PER_PASS), MAX_SPACE)
    const lookupsFor = (readsEach: number): string[] => absent.slice(0, 400 + 600 / readsEach)
    // This can be less than the number of runs, because a level that is filling up has gaps between its tables.
    const covering = mean(lookupsFor(1), coverCounter(db))
    return {
      compaction: levelRatio === null ? 'none' : `ratio ${levelRatio}`,
      writes: { predicted: writes, measured: writeAmplification(db.stats().writes) },
      space: { predicted: space, measured: mostBytes / bytesOf(stored) },
      runs,
      withFilters: { predicted: covering * RATE, measured: lookUp(db, lookupsFor(runs * RATE)).blockReads },
      withoutFilters: {
        predicted: covering,
        measured: lookUp(await reopen({ filter: false }), lookupsFor(runs)).blockReads,
      },
    }
  })
}

const WRITES_LABEL = 'Bytes written per byte of user data'
const WRITES_COLUMN = { key: 'writes', label: 'bytes written', unit: 'ratio', bar: true } as const
const COMPACTION_COLUMN = { key: 'compaction', label: 'compaction', unit: 'text' } as const

const nameOf = ({ compaction }: Store): string => (compaction === 'none' ? 'no compaction' : compaction)

function costs(stores: Store[]): Experiment {
  const [none, eager] = [stores[0], stores[stores.length - 1]]
  return {
    name: 'costs',
    title: 'Bytes written, and space taken',
    setup:
      `${count(KEYS)} keys are written ${PASSES} times each, in random order and ${FLUSH_KEYS} to a flush. levelRatio ` +
      'is how many times larger each level is than the one above. Space is the peak size of the tables over the live data.',
    prompt: 'Does a larger ratio, and so fewer levels, write more or less? What does it do to the space?',
    finding:
      `With no compaction a byte is written ${decimal(none.writes.measured)} times, and old versions are never removed. ` +
      `At ${eager.compaction} there is a single sorted level. That cuts the space from ${ratio(none.space.measured)} ` +
      `to ${ratio(eager.space.measured)}, and writes each byte ${decimal(eager.writes.measured)} times.`,
    rows: stores.map(({ compaction, writes, space }) => ({ compaction, writes, space })),
    columns: [COMPACTION_COLUMN, WRITES_COLUMN, { key: 'space', label: 'space taken', unit: 'ratio', bar: true }],
    chart: caseChart({ label: WRITES_LABEL, unit: 'ratio' }, stores, (store) => [
      `${nameOf(store)}: ${ratio(store.space.measured)} the space`,
      store.writes,
    ]),
  }
}

function lookups(stores: Store[]): Experiment {
  const [none, lazy, eager] = [stores[0], stores[1], stores[stores.length - 1]]
  const casesOf = (filters: string, pick: (store: Store) => Comparison) =>
    stores.map((store): [string, Comparison] => [`${filters}, ${nameOf(store)}`, pick(store)])
  const cases = [
    ...casesOf('no filter', (store) => store.withoutFilters),
    ...casesOf('10 bits per key', (store) => store.withFilters),
  ]
  return {
    name: 'lookups',
    title: 'What compaction saves a lookup',
    setup:
      'The same stores are then read without their filters and with them. Reads are for one absent key. A run is ' +
      'a table of level 0, or a whole deeper level, and costs a read if it has a table whose range covers the key.',
    prompt:
      'Which reads less: the store that compacts most, without filters, or the store that never compacts, with filters?',
    finding:
      `Without filters, it takes ${decimal(eager.writes.measured)} writes of each byte to bring ` +
      `${count(none.withoutFilters.measured)} reads down to ${decimal(eager.withoutFilters.measured)}. With filters, the ` +
      `store that never compacts needs ${decimal(none.withFilters.measured)} reads, and ${lazy.compaction} needs ${reads(lazy.withFilters.measured)}. ` +
      'So filters let a store compact less often.',
    rows: stores.map(({ writes: _, space: __, ...row }) => row),
    columns: [
      COMPACTION_COLUMN,
      { key: 'runs', label: 'runs', unit: 'count' },
      { key: 'withoutFilters', label: 'reads, no filter', unit: 'reads', bar: true },
      { key: 'withFilters', label: 'reads, 10 bits per key', unit: 'reads', bar: true },
    ],
    chart: caseChart({ label: 'Block reads for one absent key', unit: 'reads', log: true }, cases, (each) => each),
  }
}

async function order(stored: string[], announce: Announce): Promise<Experiment> {
  await announce('random and ordered keys')
  const row = (name: string, keys: string[], compactionWrites: number) =>
    withScratchStore(async (reopen) => {
      const db = await reopen(optionsFor(ORDER_RATIO, keys))
      for (const group of groups(keys, FLUSHES_PER_PASS, FLUSH_KEYS)) await writeTable(db, group)
      const predicted = WRITES_BEFORE_COMPACTION + compactionWrites
      return { order: name, writes: { predicted, measured: writeAmplification(db.stats().writes) } }
    })
  const sorted = stored.map((key) => Buffer.from(key)).sort(Buffer.compare)
  const rows = await Promise.all([
    row('random', stored, leveledWrites(ORDER_RATIO, MERGES_PER_PASS)),
    row('rising', sorted.map(String), 0),
  ])
  const [random, rising] = rows.map(({ writes }) => decimal(writes.measured))
  return {
    name: 'order',
    title: 'Random against rising keys',
    setup: `The same keys are written once each, at a ratio of ${ORDER_RATIO}: first shuffled, and then in ascending order, like timestamps.`,
    prompt: 'How much has to be merged when each key is larger than all before it?',
    finding:
      `Random keys overlap the existing tables, and are written ${random} times. Rising keys overlap nothing, so each ` +
      `flush goes straight to the last level, and they are written ${rising} times.`,
    rows,
    columns: [{ key: 'order', label: 'keys', unit: 'text' }, WRITES_COLUMN],
    chart: caseChart({ label: WRITES_LABEL, unit: 'ratio' }, rows, (each) => [each.order, each.writes]),
  }
}
