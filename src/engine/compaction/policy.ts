// When to move data down the tree.
//
// At rest each level holds at most 1 / levelRatio of the one below, which bounds dead space and the reads that filters
// let through. But keeping that shape while writes pour in would rewrite the last level again and again. So in a burst
// the upper levels may swell, and are merged down in fewer, larger steps. Filters keep lookups cheap meanwhile.

import { sum } from '../../bytes/entry.ts'
import type { Table } from '../../table/table.ts'
import { bytesOf, keysOf, LEVEL0_AT_REST, type Levels, targetBytes } from '../tree/levels.ts'
import type { Settings } from '../tree/settings.ts'
import { gather, inPlace, overlappingInRun, type Plan } from './plan.ts'

/** In a burst, level 0 is merged down at this many tables. */
const LEVEL0_IN_BURST = 16
/** If a long compaction keeps them waiting, at this many they are merged with each other. */
const LEVEL0_CROWDED = 20
/** Writers wait at this many. */
export const LEVEL0_LIMIT = 24
/** At rest level 0 may hold this share of the keys, if that is more than its usual few tables. */
const LEVEL0_SHARE = 1 / 32
/** How far a level may swell, in memtables. It bounds the extra space, and the length of one compaction. */
const SWELL_LIMIT = 192
/** Level 0 goes down early if its tombstones stand for this share of the store. */
const DELETED_SHARE = 1 / 2

const unitBytes = ({ writeBufferSize, maxFileSize }: Settings): number => Math.max(writeBufferSize, maxFileSize)
export const swellBytes = (settings: Settings): number => SWELL_LIMIT * unitBytes(settings)

/** A tombstone is small, but stands for the space that it will free. */
function scales(levels: Levels): (tables: readonly Table[]) => number {
  const last = levels[levels.length - 1]
  const entryBytes = bytesOf(last) / (sum(last, (table) => table.index.entries) || 1)
  return (tables) => sum(tables, (table) => table.bytes + table.index.tombstones * entryBytes)
}

/** The compaction of the level that is furthest over its limit, or null if none is. */
export function planForSize(levels: Levels, settings: Settings, isResting: boolean): Plan | null {
  const weigh = scales(levels)
  let worst = { level: 0, pressure: level0Pressure(levels, settings, isResting) }
  for (let level = 1; level < levels.length - 1; level++) {
    const limit = Math.max(targetBytes(levels, level, settings), isResting ? 0 : swellBytes(settings))
    const pressure = weigh(levels[level]) / limit
    if (pressure > worst.pressure) worst = { level, pressure }
  }
  return worst.pressure < 1 ? null : planLevel(levels, worst.level, settings)
}

function level0Pressure(levels: Levels, settings: Settings, isResting: boolean): number {
  const [level0] = levels
  if (level0.length === 0) return 0
  const share = (keysOf(levels.flat()) * LEVEL0_SHARE) / (keysOf(level0) / level0.length)
  const limit = isResting ? Math.min(Math.max(share, LEVEL0_AT_REST), LEVEL0_IN_BURST) : LEVEL0_IN_BURST
  const deletedBytes = scales(levels)(level0) - bytesOf(level0)
  return Math.max(
    level0.length / limit,
    bytesOf(level0) / (LEVEL0_IN_BURST * unitBytes(settings)),
    deletedBytes / Math.max(bytesOf(levels.flat()) * DELETED_SHARE, unitBytes(settings) / 16),
  )
}

/**
 * A seek reads a block in every sorted run. Once seeks have wasted enough reads to pay for moving the uppermost tables
 * down, that move is made. So a store that is only scanned ends up as one run.
 */
export function planForSeeks(levels: Levels, settings: Settings, extraReads: number): Plan | null {
  const level = levels.findIndex((tables) => tables.length > 0)
  if (level === -1 || level === levels.length - 1) return null
  const plan = planLevel(levels, level, settings)
  return priceInReads(plan) <= extraReads ? { ...plan, reason: 'seeks' } : null
}

/** A user waits for a seek and not for the worker, so a wasted read pays for 8 KiB of compaction. */
export const priceInReads = (plan: Plan): number => bytesOf(plan.inputs.flat()) / (8 << 10)

/** Merges the newest tables of level 0 into one, where `waiting` are those that no compaction has taken. */
export function planForCrowding(levels: Levels, waiting: readonly Table[]): Plan | null {
  if (waiting.length < LEVEL0_CROWDED) return null
  // The output of an earlier such merge is left out until the newer tables are as large.
  const end = waiting.findIndex((table, i) => i >= LEVEL0_AT_REST && table.bytes > bytesOf(waiting.slice(0, i)) / 2)
  return inPlace('size', levels, end === -1 ? waiting : waiting.slice(0, end))
}

function planLevel(levels: Levels, level: number, settings: Settings): Plan {
  if (level === 0) return planLevel0(levels, settings)

  // Moves down the table that makes the level below rewrite the least for what it carries.
  const weigh = scales(levels)
  const costs = levels[level].map((table) => bytesOf(overlappingInRun(levels[level + 1], table.range)) / weigh([table]))
  const cheapest = costs.reduce((best, cost, i) => (cost < costs[best] ? i : best), 0)
  return gather('size', levels, [levels[level][cheapest]], level + 1)
}

/**
 * Level 0 goes as deep as pays, and takes the levels on its way along. Growing a level to n times what arrives has cost
 * about n² / 2 arrivals of rewriting, so it is time to go deeper once that exceeds the level below.
 */
function planLevel0(levels: Levels, settings: Settings): Plan {
  const weigh = scales(levels)
  let plan = gather('size', levels, levels[0], 1)
  for (let level = 1; level < levels.length - 1; level++) {
    const deeper = gather('size', levels, levels[0], level + 1)
    const arriving = weigh(deeper.inputs.slice(0, level).flat())
    const here = arriving + weigh(deeper.inputs[level])
    const below = bytesOf(deeper.inputs[level + 1])
    const pays = below <= here || below <= here ** 2 / (2 * arriving)
    if (!pays || bytesOf(deeper.inputs.flat()) > 2 * swellBytes(settings)) break
    plan = deeper
  }
  return plan
}
