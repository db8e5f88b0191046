// The tree as the page draws it: what `stats()` tells, joined with each table's key range.

import { treeShape } from '../../inspect/open-store.ts'
import { sum } from '../sums.ts'
import { toShortText } from './key-text.ts'
import type { Position, Tree } from './protocol.ts'
import { sampleOf } from './sample.ts'
import type { Subject } from './subject.ts'

const AXIS_POSITIONS = [0, 0.25, 0.5, 0.75, 1]

export async function describeTree({ db, location, readOnly, settings, warnings, ledger }: Subject): Promise<Tree> {
  const sample = await sampleOf(db)
  const { keys } = sample
  const { sequence, memtables, writeBufferSize, levelCount, tables } = treeShape(db)
  const stats = db.stats().tables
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
    memtable: {
      entries: sum(memtables, ({ entries }) => entries),
      bytes: sum(memtables, ({ bytes }) => bytes),
      limitBytes: writeBufferSize,
    },
    levelCount,
    tables: tables.map(({ id, level, keys, prefixes, tombstones, bytes, blocks, smallest, largest }, i) => ({
      ...{ id, level, keys, prefixes, tombstones, bytes, blocks },
      filter: stats[i].filter,
      smallest: toShortText(smallest),
      largest: toShortText(largest),
      ...sample.spanOf({ smallest, largest }),
    })),
    axis: keys.length === 0 ? [] : AXIS_POSITIONS.map((at) => ({ at, key: toShortText(keyAt(at)) })),
    warnings: [...warnings.values()].map(({ message, count }) => ({ message, count })),
    writes: readOnly ? null : await ledger.describe(db, sample),
  }
}
