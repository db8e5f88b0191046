// A plan says which tables a flush or a compaction merges, and where its output goes.
//
// Every plan keeps one rule: of two entries for the same key, the newer never ends up in a deeper run than the older.

import { hull, intersect, isBelow, type Range } from '../../bytes/range.ts'
import { Pacer } from '../../host/pacer.ts'
import type { Memtable } from '../../memtable/memtable.ts'
import { cursorOverRun } from '../../table/run-cursor.ts'
import type { Table } from '../../table/table.ts'
import { MergingCursor } from '../read/merging-cursor.ts'
import { type Levels, levelOf, overlappingInRun, type Run, sortedRuns } from '../tree/levels.ts'

export type Reason = 'flush' | 'level 0' | 'run sizes' | 'small tables' | 'garbage' | 'seeks' | 'manual' | 'filters'

export interface Plan {
  reason: Reason
  memtables: readonly Memtable[]
  /** The tables to merge, by level. The output goes to the last level of this list, even if that gives no input. */
  inputs: Levels
  /** All the keys that it may write. Null for a flush to level 0, which may overlap anything. */
  range: Range | null
  /** The output becomes a new level 1, and the levels that exist move down by one. */
  addsLevel?: boolean
  /** The job also drops the entries that newer runs hide, which takes reading those runs. */
  readsNewerRuns?: boolean
}

export const outputLevelOf = ({ inputs }: Plan): number => inputs.length - 1

const spanOf = (tables: readonly Table[], start = tables[0].range): Range =>
  tables.reduce((range, table) => hull(range, table.range), start)

/**
 * A flush goes to level 0, unless its keys overlap no table and none of the `reserved` ranges. Then it goes straight to
 * the last level, so keys that arrive in order are not merged again and again.
 */
export function planFlush(levels: Levels, memtables: readonly Memtable[], reserved: readonly Range[]): Plan {
  const range = memtables.length === 1 ? memtables[0].range() : null
  const taken = [...reserved, ...levels.flat().map((table) => table.range)]
  if (range === null || taken.some((other) => intersect(other, range))) {
    return { reason: 'flush', memtables, inputs: [[]], range: null }
  }
  return { reason: 'flush', memtables, inputs: levels.map(() => []), range }
}

/** Merges tables of one level down into level `to`, together with all that they overlap on the way. */
export function planMerge(reason: Reason, levels: Levels, tables: readonly Table[], to: number, atLeast?: Range): Plan {
  const from = levelOf(levels, tables[0])
  const inputs = levels.slice(0, to + 1).map((_, level) => (level === from ? tables : []))
  let range = spanOf(tables, atLeast)
  for (let level = from + 1; level <= to; level++) {
    inputs[level] = overlappingInRun(levels[level], range)
    range = spanOf(inputs[level], range)
  }
  return { reason, memtables: [], inputs, range }
}

/** Rewrites tables of one level in their place. In level 0 they must be adjacent. */
export function planInPlace(reason: Reason, levels: Levels, tables: readonly Table[]): Plan {
  return planMerge(reason, levels, tables, levelOf(levels, tables[0]))
}

/** Merges the tables of level 0 into a level of their own, which rewrites no older data. */
export function planNewLevel([level0]: Levels): Plan {
  return { reason: 'level 0', memtables: [], inputs: [level0, []], range: spanOf(level0), addsLevel: true }
}

/** Merges everything in the range, from all levels, into the last. Null if the range holds no table. */
export function planRange(levels: Levels, range: Range): Plan | null {
  const first = levels.findIndex((tables) => tables.some((table) => table.overlaps(range)))
  if (first === -1) return null
  // A table may leave level 0 only together with all the older ones.
  const tables = first === 0 ? levels[0] : overlappingInRun(levels[first], range)
  return planMerge('manual', levels, tables, levels.length - 1, range)
}

/** The parts of the runs above and below a plan's output that lie in its range, without the plan's own inputs. */
export function runsAround(levels: Levels, plan: Plan): { newer: Run[]; older: Run[] } {
  const { range } = plan
  if (range === null) return { newer: [], older: sortedRuns(levels) }
  const inputs = new Set(plan.inputs.flat())
  const outputLevel = outputLevelOf(plan)
  const around: { newer: Run[]; older: Run[] } = { newer: [], older: [] }
  let isPastInputs = false
  for (const { level, tables: all } of sortedRuns(levels)) {
    isPastInputs ||= inputs.has(all[0])
    const tables = overlappingInRun(all, range).filter((table) => !inputs.has(table))
    const isOlder = outputLevel === 0 ? level > 0 || isPastInputs : level > (plan.addsLevel ? 0 : outputLevel)
    const isBeside = level > 0 && level === outputLevel && !plan.addsLevel
    if (tables.length > 0 && !isBeside) around[isOlder ? 'older' : 'newer'].push({ level, tables })
  }
  return around
}

/** A compaction is bottommost if no older data lies in its range. Its tombstones then have nothing left to hide. */
export const isBottommost = (levels: Levels, plan: Plan): boolean =>
  plan.range !== null && runsAround(levels, plan).older.length === 0

/**
 * The tables of the output level that, as far as the indexes show, may get no key from the levels above. For example,
 * eight streams of rising keys span the whole store, and yet add keys to only eight of its tables.
 */
export function perhapsUntouched({ inputs }: Plan): Table[] {
  const above = sortedRuns(inputs.slice(0, -1))
  const hasBlockEndingIn = ({ index }: Table, target: Table): boolean =>
    index.blockFor(target.index.smallest) !== index.blockFor(target.index.largest)
  return inputs[inputs.length - 1].filter(
    (target) =>
      !above.some(({ tables }) => overlappingInRun(tables, target.range).some((t) => hasBlockEndingIn(t, target))),
  )
}

/** Takes out of the plan those of `targets` that really get no key. It reads at most one block per run for each. */
export async function withoutUntouched(plan: Plan, targets: readonly Table[]): Promise<Plan> {
  if (targets.length === 0) return plan
  const above = new MergingCursor(
    sortedRuns(plan.inputs.slice(0, -1)).map(({ tables }) => cursorOverRun(tables, { keysOnly: true })),
  )
  const untouched = new Set<Table>()
  const pacer = new Pacer()
  try {
    for (const [i, target] of targets.entries()) {
      const { lower, upper } = target.range
      if (i === 0 || (above.entry !== null && isBelow(above.entry.key, lower))) above.seek(lower)
      await (above.pending ?? pacer.step())
      if (above.entry === null || !isBelow(above.entry.key, upper)) untouched.add(target)
    }
  } finally {
    above.close()
  }
  const touched = plan.inputs[outputLevelOf(plan)].filter((table) => !untouched.has(table))
  return { ...plan, inputs: plan.inputs.with(-1, touched) }
}
