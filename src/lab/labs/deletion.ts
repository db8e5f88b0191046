// Deletion: clearing a key's bits, counting instead, what a full counter must do, and what the store does. The library
// offers neither of the two wrong ways, so they are simulated on a copy of a real filter's state.

import { BloomFilter, CountingBloomFilter, optimalBits } from '../../filters/index.ts'
import { caseChart, curve, series } from '../chart.ts'
import type { Experiment, RunLab } from '../experiment.ts'
import type { Keys } from '../keys.ts'
import { type Announce, ask, filled, lookUp } from '../measure.ts'
import { withScratchStore, writeTable } from '../scratch.ts'
import { sum } from '../sums.ts'
import { bloomRate, fillRatio, poissonBelow } from '../theory.ts'
import { count, percent } from '../units.ts'

const FILTER_KEYS = 20_000
const HALF = FILTER_KEYS / 2
const SIZE = optimalBits(FILTER_KEYS, 0.01)
const HASHES = 7
const COUNTER_MAX = 15

export const run: RunLab = async (keys, announce) => {
  const stored = keys.present.slice(0, FILTER_KEYS)
  return [await clearingBits(stored, announce), await overflow(stored, announce), await tombstones(keys, announce)]
}

const countingFilter = () => new CountingBloomFilter<string>({ counters: SIZE, hashes: HASHES, counterBits: 4 })

async function clearingBits(stored: string[], announce: Announce): Promise<Experiment> {
  await announce('clearing bits')
  const plain = filled(new BloomFilter<string>({ bits: SIZE, hashes: HASHES }), stored)
  const bits = Array.from({ length: SIZE }, (_, bit) => plain.bit(bit))
  const cleared = { has: (key: string) => plain.positions(key).every((bit) => bits[bit]) }
  const counting = filled(countingFilter(), stored)
  // A kept key is lost if any of its k bits is among the k that each deleted key cleared.
  const lostAt = (share: number): number => fillRatio(SIZE, HASHES * HASHES * share * FILTER_KEYS)

  let done = 0
  const rows = [0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5].map((deleted) => {
    for (; done < deleted * FILTER_KEYS; done++) {
      for (const bit of plain.positions(stored[done])) bits[bit] = false
      counting.delete(stored[done])
    }
    const kept = stored.slice(done)
    return {
      deleted,
      clearingBits: { predicted: lostAt(deleted), measured: 1 - ask(cleared, kept).share },
      counting: { predicted: 0, measured: 1 - ask(counting, kept).share },
    }
  })
  return {
    name: 'clearing-bits',
    title: 'Clearing bits, and counting instead',
    setup:
      `Some of ${count(FILTER_KEYS)} keys are deleted from a filter sized for 1%. A false negative is a key that ` +
      'was not deleted, but that the filter now reports as absent.',
    prompt: 'You delete 10% of the keys by clearing their bits. What share of the others is lost?',
    finding:
      `Keys share bits, so clearing the bits of 10% of the keys loses ${percent(rows[3].clearingBits.measured)} of ` +
      'the rest. A counting filter loses none, but takes four times the memory.',
    rows,
    columns: [
      { key: 'deleted', label: 'deleted', unit: 'percent' },
      { key: 'clearingBits', label: 'lost, clearing bits', unit: 'percent', bar: true },
      { key: 'counting', label: 'lost, counting', unit: 'percent' },
    ],
    chart: {
      kind: 'curves',
      x: { label: 'Keys deleted', unit: 'percent' },
      y: { label: 'False negatives among the kept keys', unit: 'percent' },
      series: [
        series('counting filter', rows, (row) => [row.deleted, row.counting]),
        series('clearing bits', rows, (row) => [row.deleted, row.clearingBits], curve(0, 0.5, lostAt)),
      ],
    },
  }
}

async function overflow(stored: string[], announce: Announce): Promise<Experiment> {
  const [deleted, kept] = [stored.slice(0, HALF), stored.slice(HALF)]
  // The keys on one counter, from either half, are a Poisson number with this mean.
  const load = (HASHES * HALF) / SIZE
  const keysToFill = (copies: number): number => Math.ceil(COUNTER_MAX / copies)
  // A deleted key lingers if each of its counters has a kept key, or got full.
  const lingering = (copies: number) => (1 - Math.exp(-load) * poissonBelow(load, keysToFill(copies) - 1)) ** HASHES
  // A kept key is lost if the deleted keys alone can count one of its counters all the way down.
  const lost = (copies: number) => 1 - poissonBelow(load, keysToFill(copies)) ** HASHES

  const rows = []
  for (const copies of [1, 3, 5, 8, 12, 15]) {
    await announce(`each key added ${copies}×`)
    const filter = countingFilter()
    for (let copy = 0; copy < copies; copy++) filled(filter, stored)
    const counters = Array.from({ length: SIZE }, (_, index) => filter.counter(index))
    for (const key of deleted) {
      for (const index of filter.positions(key)) counters[index] -= copies
      for (let copy = 0; copy < copies; copy++) filter.delete(key)
    }
    const countedDown = { has: (key: string) => filter.positions(key).every((index) => counters[index] > 0) }
    rows.push({
      copies,
      lostIfCountedDown: { predicted: lost(copies), measured: 1 - ask(countedDown, kept).share },
      lingeringIfStuck: { predicted: lingering(copies), measured: ask(filter, deleted).share },
      lostIfStuck: 1 - ask(filter, kept).share,
    })
  }
  const line = (formula: (copies: number) => number) => curve(1, COUNTER_MAX, formula, COUNTER_MAX - 1)
  return {
    name: 'overflow',
    title: 'When a counter overflows',
    setup:
      `4-bit counters stop at ${COUNTER_MAX}. Every key is added several times, and half of the keys are then deleted as ` +
      'many times. A full counter is either counted down again or, as in this library, stuck at its maximum.',
    prompt: 'Which of the two policies can lose a key?',
    finding:
      'A full counter no longer knows how many keys it stands for. Counting it down loses keys that were not deleted. ' +
      'Leaving it stuck only lets deleted keys linger as false positives, which is safe.',
    rows,
    columns: [
      { key: 'copies', label: 'added', unit: 'times' },
      { key: 'lostIfCountedDown', label: 'counted down: lost', unit: 'percent', bar: true },
      { key: 'lingeringIfStuck', label: 'stuck: lingering', unit: 'percent' },
      { key: 'lostIfStuck', label: 'stuck: lost', unit: 'percent' },
    ],
    chart: {
      kind: 'curves',
      x: { label: 'Times each key was added', unit: 'count' },
      y: { label: 'Keys with the wrong answer', unit: 'percent' },
      series: [
        series('stuck: deleted keys linger', rows, (row) => [row.copies, row.lingeringIfStuck], line(lingering)),
        series('counted down: kept keys lost', rows, (row) => [row.copies, row.lostIfCountedDown], line(lost)),
      ],
    },
  }
}

async function tombstones(keys: Keys, announce: Announce): Promise<Experiment> {
  await announce('tombstones')
  const stored = keys.present.slice(0, FILTER_KEYS)
  const deleted = stored.slice(0, HALF)
  const rows = await withScratchStore(async (reopen) => {
    const db = await reopen({ filter: { bitsPerKey: 10, allocation: 'uniform' } })
    const row = (stage: string, predicted: number) => {
      const { found, blockReads } = lookUp(db, deleted)
      const entries = sum(db.stats().tables, (table) => table.entries)
      return { stage, entries, found, blockReads: { predicted, measured: blockReads } }
    }
    await writeTable(db, stored)
    const written = row('written', 1)
    await db.batch(deleted.map((key) => ({ type: 'del', key })))
    await db.flush()
    const deletedRow = row('deleted', 1)
    await db.compactRange()
    return [written, deletedRow, row('compacted', bloomRate(10 * HALF, HALF))]
  })
  return {
    name: 'tombstones',
    title: 'What the store does: tombstones',
    setup: `A table holds ${count(FILTER_KEYS)} keys. Half of them are deleted, and that half is looked up at each stage.`,
    prompt: 'After the deletes, are there more entries on disk or fewer? Does a deleted key cost a read?',
    finding:
      'The store never removes a key from a filter. A delete adds a tombstone, which a lookup finds before the old ' +
      'value. Compaction later drops both entries, and builds a new filter.',
    rows,
    columns: [
      { key: 'stage', label: 'stage', unit: 'text' },
      { key: 'entries', label: 'entries on disk', unit: 'count' },
      { key: 'found', label: 'found', unit: 'percent' },
      { key: 'blockReads', label: 'reads', unit: 'reads', bar: true },
    ],
    chart: caseChart({ label: 'Block reads for one of the deleted keys', unit: 'reads' }, rows, (row) => [
      `${row.stage}: ${count(row.entries)} entries`,
      row.blockReads,
    ]),
  }
}
