// Lists the compactions that are possible in a tree. policy.ts then picks the one that is most worth its cost.
//
// Each is bounded in size. A merge of large runs is therefore listed as many slices of the key space.

import { sum } from '../../bytes/entry.ts'
import type { Range } from '../../bytes/range.ts'
import type { Table } from '../../table/table.ts'
import { bytesOf, type Levels, overlappingInRun, sortedRuns } from '../tree/levels.ts'
import type { Settings } from '../tree/settings.ts'
import { outputLevelOf, type Plan, perhapsUntouched, planInPlace, planMerge, withoutUntouched } from './plan.ts'
import { maxInputTables, SMALL_TABLE_TRIGGER, smallTableBytes } from './tuning.ts'

/** One of the sorted runs that a candidate merges. */
export interface Part {
  /** What the candidate would rewrite. */
  bytes: number
  /** What lies in the candidate's key range. That is more if some of those tables get no new key. */
  spannedBytes: number
  runBytes: number
}

export interface Candidate {
  plan: Plan
  parts: Part[]
}

export const wholeRun = (bytes: number): Part => ({ bytes, spannedBytes: bytes, runBytes: bytes })
const partOf = ({ bytes }: Table): Part => wholeRun(bytes)

/** A candidate in which each table counts as a run, as the tables of level 0 really are. */
export const ofTables = (plan: Plan): Candidate => ({ plan, parts: plan.inputs.flat().map(partOf) })

/** Every way to merge the runs from one level down to a deeper one. */
export async function merges(levels: Levels, settings: Settings): Promise<Candidate[]> {
  const levelBytes = levels.map(bytesOf)
  const candidates: Candidate[] = []
  for (let from = 0; from < levels.length; from++) {
    for (let to = from + 1; to < levels.length && levels[from].length > 0; to++) {
      for (const plan of await slices(levels, levels[from], to, settings)) {
        const deeper = plan.inputs.flatMap((tables, level) => {
          if (level === 0 || (tables.length === 0 && level < to)) return []
          const spanned = level === to ? overlappingInRun(levels[to], plan.range as Range) : tables
          return { bytes: bytesOf(tables), spannedBytes: bytesOf(spanned), runBytes: levelBytes[level] }
        })
        candidates.push({ plan, parts: [...plan.inputs[0].map(partOf), ...deeper] })
      }
    }
  }
  return candidates
}

/** Halves `tables` until each part, with all that it overlaps down to level `to`, is small enough for one job. */
async function slices(levels: Levels, tables: readonly Table[], to: number, settings: Settings): Promise<Plan[]> {
  const maxTables = maxInputTables(settings)
  const whole = planMerge('run sizes', levels, tables, to)
  if (fullTables(whole.inputs.slice(1, -1).flat(), settings) <= maxTables) {
    const doubtful = perhapsUntouched(whole)
    if (sizeOf(whole, settings) - fullTables(doubtful, settings) <= maxTables) {
      const plan = await withoutUntouched(whole, doubtful)
      if (sizeOf(plan, settings) <= maxTables) return [plan]
    }
  }
  // The tables of level 0 overlap each other, so they move together or not at all.
  if (tables.length === 1 || tables === levels[0]) return []
  const half = tables.length >> 1
  const left = await slices(levels, tables.slice(0, half), to, settings)
  return [...left, ...(await slices(levels, tables.slice(half), to, settings))]
}

/** How many full tables these amount to. A small table counts as a fraction, and one that a huge value has made oversized still counts as one. */
const fullTables = (tables: readonly Table[], { maxFileSize }: Settings): number =>
  sum(tables, (table) => Math.min(table.bytes / maxFileSize, 1))

const sizeOf = (plan: Plan, settings: Settings): number =>
  fullTables(plan.inputs.slice(1, outputLevelOf(plan) + 1).flat(), settings)

/** Each stretch of adjacent small tables in a level. */
export function smallTableMerges(levels: Levels, settings: Settings): Candidate[] {
  const groups: Table[][] = []
  for (const { tables } of sortedRuns(levels.with(0, []))) {
    groups.push([])
    for (const table of tables) {
      const group = groups[groups.length - 1]
      if (table.bytes < smallTableBytes(settings) && group.length < maxInputTables(settings)) group.push(table)
      else if (group.length > 0) groups.push([])
    }
  }
  const worthwhile = groups.filter((group) => group.length >= SMALL_TABLE_TRIGGER)
  return worthwhile.map((group) => ofTables(planInPlace('small tables', levels, group)))
}
