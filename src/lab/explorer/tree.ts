// The tree as the page draws it: what `stats()` tells, joined with each table's key range.

import { type TableShape, type TreeShape, treeShape } from '../../inspect/open-store.ts'
import { type LogShape, logShape } from '../../inspect/write-path.ts'
import { sum } from '../sums.ts'
import { toShortText } from './key-text.ts'
import type { Filter, Position, Shape, Tree } from './protocol.ts'
import { type Sample, sampleOf } from './sample.ts'
import type { Subject } from './subject.ts'

const AXIS_POSITIONS = [0, 0.25, 0.5, 0.75, 1]

export async function describeTree(subject: Subject): Promise<Tree> {
  const { db, location, readOnly, settings, warnings, ledger, history } = subject
  const sample = await sampleOf(db)
  const { keys } = sample
  const shape = treeShape(db)
  const { sequence, tables } = shape
  const filters = db.stats().tables.map(({ filter }) => filter)
  const bounds = tables.flatMap(({ smallest, largest }) => [smallest, largest]).sort(Buffer.compare)
  const keyAt = (at: Position): Buffer => {
    // The two ends are known exactly.
    const among = (at === 0 || at === 1) && bounds.length > 0 ? bounds : keys
    return among[Math.round(at * (among.length - 1))]
  }
  return {
    location,
    readOnly,
    settings,
    sequence,
    ...describeShape(shape, logShape(db), sample, filters),
    axis: keys.length === 0 ? [] : AXIS_POSITIONS.map((at) => ({ at, key: toShortText(keyAt(at)) })),
    warnings: [...warnings.values()].map(({ message, count }) => ({ message, count })),
    writes: readOnly
      ? null
      : { ...(await ledger.describe(db)), jobs: history.describeJobs(sample), timeline: history.span },
  }
}

/** `filters` has each table's filter with its observed counts. An earlier shape has none of those. */
export function describeShape(
  { memtables, writeBufferSize, levelCount, tables }: TreeShape,
  log: LogShape | null,
  sample: Sample,
  filters = tables.map(unobservedFilter),
): Shape {
  return {
    log: log && { ...log, latest: log.latest.map(({ key, deleted }) => ({ key: toShortText(key), deleted })) },
    memtable: {
      entries: sum(memtables, ({ entries }) => entries),
      bytes: sum(memtables, ({ bytes }) => bytes),
      limitBytes: writeBufferSize,
    },
    levelCount,
    tables: tables.map(({ id, level, keys, prefixes, tombstones, bytes, blocks, smallest, largest }, i) => ({
      ...{ id, level, keys, prefixes, tombstones, bytes, blocks },
      filter: filters[i],
      smallest: toShortText(smallest),
      largest: toShortText(largest),
      ...sample.spanOf({ smallest, largest }),
    })),
  }
}

function unobservedFilter({ filter }: TableShape): Filter | null {
  if (filter === null) return null
  const { type, bits, hashes, capacity, fillRatio, expectedFalsePositiveRate } = filter
  return { type, bits, hashes, capacity, fillRatio, expectedFalsePositiveRate, rejections: 0, falsePositives: 0 }
}
