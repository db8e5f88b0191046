// Reads per lookup, counted by the engine over real lookups, beside what the filters predict.

import { treeShape } from '../../inspect/open-store.ts'
import { sum } from '../sums.ts'
import type { Database } from './key-text.ts'
import type { Measurement } from './protocol.ts'
import { absentKey, type Sample, sampleOf } from './sample.ts'
import type { Subject } from './subject.ts'
import { describeTree } from './tree.ts'

const ABSENT_LOOKUPS = 20_000
const STORED_LOOKUPS = 2000
// Where lookups are expensive, fewer are made: they give a steady mean just as soon.
const MAX_READS = 10_000
const MAX_READ_BYTES = 16 << 20
const MAX_TABLE_VISITS = 2_000_000

export async function measure(subject: Subject): Promise<Measurement> {
  const { db } = subject
  const sample = await sampleOf(db)
  const some = sample.keys.length > 0
  // Numbered on from the lookups so far, because asking about a key twice tells nothing new about a filter.
  let number = db.stats().reads.gets
  const absent = await countReads(db, some ? ABSENT_LOOKUPS : 0, () => absentKey(sample.pick(), number++))
  const stored = await countReads(db, some ? STORED_LOOKUPS : 0, () => sample.pick())
  return { absent: { ...absent, predicted: predictReads(db, sample) }, stored, tree: await describeTree(subject) }
}

async function countReads(db: Database, wanted: number, nextKey: () => Buffer) {
  const start = db.stats().reads
  let lookups = 0
  let reads = 0
  for (let spent = false; lookups < wanted && !spent; ) {
    const round = Math.min(1 + Math.floor(lookups / 4), wanted - lookups)
    await db.hasMany(Array.from({ length: round }, nextKey))
    const now = db.stats().reads
    lookups += round
    reads = now.blockReads - start.blockReads
    spent =
      reads > MAX_READS ||
      now.bytesRead - start.bytesRead > MAX_READ_BYTES ||
      now.tablesConsidered - start.tablesConsidered > MAX_TABLE_VISITS
  }
  return { lookups, reads }
}

/** An absent key costs a read in each table whose range covers it, times the chance that the filter lets it through. */
function predictReads(db: Database, sample: Sample): number {
  return sum(treeShape(db).tables, ({ smallest, largest, filter }) => {
    const covered = sample.positionOf(largest) - sample.positionOf(smallest)
    return covered * (filter?.expectedFalsePositiveRate ?? 1)
  })
}
