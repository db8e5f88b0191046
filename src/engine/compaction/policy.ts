// The compaction policy. Every candidate has one cost, the bytes that it would write, and three kinds of benefit:
//
//   run sizes   bytes that move into a larger sorted run, which leaves reads fewer runs to search
//   garbage     bytes that are freed
//   seeks       blocks that seeks have had to read because there are several runs
//
// A score is a benefit divided by the least benefit that would justify the cost. A candidate is due if one of its scores
// reaches 1, and nothing else is ever compacted automatically. That bounds the bytes written for any history: a byte can
// move into a larger run only a logarithmic number of times, and can be freed only once.

import { sum } from '../../bytes/entry.ts'
import type { Table } from '../../table/table.ts'
import { bytesOf, type Levels } from '../tree/levels.ts'
import type { Settings } from '../tree/settings.ts'
import { type Candidate, merges, ofTables, type Part, smallTableMerges, wholeRun } from './candidates.ts'
import type { Garbage } from './garbage.ts'
import { isBottommost, type Plan, planInPlace, planNewLevel, type Reason } from './plan.ts'
import * as tuning from './tuning.ts'

export interface Situation {
  levels: Levels
  settings: Settings
  /** Whether writes are filling memtables quickly. */
  isBusy: boolean
  garbage: Garbage
  /** The bytes of compaction that wasted reads have paid for. */
  seekCreditBytes: number
}

/** The compaction to run next, or null if none is due. */
export async function pickCompaction(situation: Situation): Promise<Plan | null> {
  const { levels, settings, isBusy } = situation
  const candidates = [
    ...(levels[0].length > 0 ? [ofTables(planNewLevel(levels))] : []),
    ...(await merges(levels, settings)),
    ...smallTableMerges(levels, settings),
    ...levels.flatMap((tables) => garbageCollection(tables, situation)),
  ]
  // A busy store pays its largest debt first, so that none grows without bound. An idle store has time to pay them all,
  // and starts with the one that gives readers the most for the least work.
  const rank = (rating: Rating): number => (isBusy ? rating.score : rating.benefitPerByte)
  const due = candidates.map((candidate) => rate(candidate, situation)).filter(({ score }) => score >= 1)
  return due.length === 0 ? null : due.reduce((best, other) => (rank(other) > rank(best) ? other : best)).plan
}

/** Beside a manual compaction, the only work is to merge the newest tables of level 0, so that writers needn't wait. */
export function pickWithinLevel0(levels: Levels, available: readonly Table[], settings: Settings): Plan | null {
  for (let count = available.length; count >= tuning.TIER_WIDTH; count--) {
    const { plan, parts } = ofTables(planInPlace('level 0', levels, available.slice(0, count)))
    if (runSizeScore(parts, true, settings) >= 1) return plan
  }
  return null
}

interface Rating {
  plan: Plan
  score: number
  benefitPerByte: number
}

function rate({ plan, parts }: Candidate, situation: Situation): Rating {
  const { levels, settings, isBusy, garbage, seekCreditBytes } = situation
  const tables = plan.inputs.flat()
  const dropsTombstones = garbage.isExcessive && isBottommost(levels, plan)
  const freed = sum(tables, (table) => garbage.bytesIn(table, dropsTombstones))
  const cost = bytesOf(tables) - freed + tuning.overheadBytes(settings)
  const scores: [Reason, number][] = [
    [plan.reason, sizeScore({ plan, parts }, isBusy, settings)],
    ['garbage', freed / (cost * (garbage.isExcessive ? tuning.GARBAGE_SHARE : tuning.CHEAP_GARBAGE_RATIO))],
    ['seeks', parts.length > 1 ? Math.min(seekCreditBytes / cost, 1) : 0],
  ]
  const [reason, score] = scores.reduce((best, other) => (other[1] > best[1] ? other : best))
  // Readers gain with each pair of runs that no longer overlap, so one wide merge ranks above several narrow ones. To add
  // garbage to that, a pair counts as much as a memtable.
  const shareOfRuns = bytesOf(parts) / sum(parts, (part) => part.runBytes)
  const pairs = ((parts.length * (parts.length - 1)) / 2) * shareOfRuns
  const benefitPerByte = (pairs * settings.writeBufferSize + freed) / cost
  return {
    plan: { ...plan, reason, readsNewerRuns: reason === 'garbage' && garbage.isExcessive },
    score,
    benefitPerByte,
  }
}

function sizeScore({ plan, parts }: Candidate, isBusy: boolean, settings: Settings): number {
  const level0 = plan.inputs[0].length
  // Every byte leaves level 0 once, so its tables can count alike, whatever their sizes.
  if (plan.addsLevel) return level0 / (isBusy ? tuning.TIER_WIDTH : tuning.LEVEL0_TRIGGER)
  // As in LevelDB, level 0 first gathers a few flushes, so that one merge serves them all.
  return level0 > 0 && level0 < tuning.LEVEL0_TRIGGER ? 0 : runSizeScore(parts, isBusy, settings)
}

/**
 * A merge moves the smaller runs into the largest, and has to rewrite the part of the largest that they overlap. How much
 * must move to justify that is all that sets tiered and leveled compaction apart. Where 100 MB would be rewritten:
 *
 *   busy   700 MB must move, as when eight runs of one size are merged. This is tiered compaction, which writes least.
 *   idle   10 MB must move, with a `levelRatio` of 10. This is leveled compaction, which leaves the fewest runs.
 *
 * Small runs are not worth that much rewriting. So in an idle store the share slides from 1 / levelRatio up to 1, which a
 * run of two memtables or less requires: it is merged only with as much again. In a busy store the share slides down to
 * 1 as more of the largest run is left untouched, since those tables are merged for free.
 */
function runSizeScore(parts: readonly Part[], isBusy: boolean, settings: Settings): number {
  const overhead = tuning.overheadBytes(settings)
  const largest = parts.reduce((a, b) => (b.runBytes > a.runBytes ? b : a))
  const rewritten = largest.bytes + overhead
  const moved = sum(parts, (part) => part.bytes + overhead) - rewritten
  const leveledShare = Math.max(1 / settings.levelRatio, Math.min((2 * settings.writeBufferSize) / largest.runBytes, 1))
  const tieredShare = Math.max(((tuning.TIER_WIDTH - 1) * rewritten) / (largest.spannedBytes + overhead), 1)
  return moved / (rewritten * (isBusy ? tieredShare : leveledShare))
}

/** Rewrites in place the tables of a level that have the most garbage, as many as fit in one job. */
function garbageCollection(level: readonly Table[], situation: Situation): Candidate[] {
  const { levels, settings, garbage } = situation
  const candidateOf = (tables: readonly Table[]): Candidate => ({
    plan: planInPlace('garbage', levels, tables),
    parts: [wholeRun(bytesOf(tables))],
  })
  const scored = level
    .filter((table) => garbage.bytesIn(table, true) > 0)
    .map((table) => ({ table, score: rate(candidateOf([table]), situation).score }))
    .sort((a, b) => b.score - a.score)
  // A table with under half the best score can wait, as it may never be needed, unless it too is mostly garbage.
  const least = Math.max(Math.min((scored[0]?.score ?? 0) / 2, 1 / tuning.GARBAGE_SHARE), 1)
  const chosen = new Set<Table>()
  let room = tuning.maxInputTables(settings) * settings.maxFileSize
  for (const { table, score } of scored) {
    if (room <= 0 || score < least) break
    chosen.add(table)
    room -= table.bytes - garbage.bytesIn(table, true)
  }
  const tables = level.filter((table) => chosen.has(table))
  if (tables.length === 0) return []
  // In level 0 the output must take one place in the order of age, so the tables between those are merged too.
  const [first, last] = [level.indexOf(tables[0]), level.indexOf(tables[tables.length - 1])]
  return [candidateOf(level === levels[0] ? level.slice(first, last + 1) : tables)]
}
