// The constants that decide when to flush, when to compact and when writers wait. They depend on each other, so they
// stand together. Sizes are derived from the options, so a store with tiny options behaves like a scale model.

import type { Settings } from '../tree/settings.ts'

/** An idle store merges level 0 when it has this many tables, as LevelDB does. */
export const LEVEL0_TRIGGER = 4

/**
 * A busy store merges only this many runs of similar size at a time, in level 0 and below. A byte is then rewritten
 * once each time the store grows eightfold, and reads meet at most seven runs of each size.
 */
export const TIER_WIDTH = 8

/** Writers wait at this many tables in level 0. That leaves room for the flushes that arrive during one compaction. */
export const LEVEL0_STOP = 3 * TIER_WIDTH

/** With too much garbage they wait sooner, at LevelDB's limit, because more tables would be mostly more garbage. */
export const LEVEL0_STOP_WITH_GARBAGE = 12

/**
 * The most full tables' worth of data that one automatic compaction rewrites, apart from those of level 0. It bounds
 * the extra disk space of a compaction, and how long it delays a more urgent one or `close()`. One table and all that
 * it overlaps must fit.
 */
export const maxInputTables = ({ levelRatio }: Settings): number => Math.max(LEVEL0_STOP, 2 * levelRatio + 4)

/** What a job or a table costs apart from its data: syncs, a manifest and a file. It keeps tiny merges from repeating. */
export const overheadBytes = (settings: Settings): number => smallTableBytes(settings) / 8

/** This many adjacent small tables in a level are merged, or frequent flushes of rising keys would leave a file each. */
export const SMALL_TABLE_TRIGGER = 4

export const smallTableBytes = ({ writeBufferSize, maxFileSize }: Settings): number =>
  Math.min(writeBufferSize, maxFileSize) / 16

/**
 * A store may keep garbage of this share of its live data, plus a little. Beyond that, a compaction is due if it frees
 * this share of what it writes. The one number thus bounds both the space and the cost of getting it back.
 */
export const GARBAGE_SHARE = 1 / 3

/** The most garbage that a store may keep. The allowance spares a small store from being rewritten after each flush. */
export function maxGarbageBytes(liveBytes: number, { writeBufferSize }: Settings): number {
  const allowance = 2 * writeBufferSize
  return Math.min(liveBytes * GARBAGE_SHARE + allowance, 2 * liveBytes)
}

/** Within that limit, garbage is collected only if it is nearly free: the job must free this many times what it writes. */
export const CHEAP_GARBAGE_RATIO = 16

/**
 * An estimate of garbage takes the first of these numbers of samples, and goes on to the next while the store may be near
 * its limit. The last gives a standard error of 1.4% of the store. A busy store leaves it out, as it samples again soon.
 */
export const GARBAGE_SAMPLES = [64, 256, 1024]

/** A busy store estimates its garbage again when flushes have added this share of its size, and so can't hide more. */
export const RESAMPLE_SHARE = 1 / 16

/** A user waits for a seek and not for a compaction, so each block that seeks read needlessly pays for this much. */
export const BYTES_PER_WASTED_READ = 8 << 10

/** Asking the policy takes about a millisecond, so seeks prompt it only once in this many wasted reads. */
export const WASTED_READS_PER_CHECK = 4096

/** `close()`, or the next opening after a crash, starts compactions until they have written this much more than they freed. */
export const sessionBudgetBytes = ({ writeBufferSize }: Settings): number => TIER_WIDTH * writeBufferSize

/** How often the scheduler checks whether a busy store has become idle. */
export const LOAD_CHECK_MS = 500

/** The delay from opening to the first check. A program that makes one lookup and exits has ended by then. */
export const FIRST_CHECK_MS = 50

/**
 * A share of the memtable's size. A store is idle once fewer new bytes than this arrive between two checks. It is also worth a
 * flush to free this many deleted bytes, which tombstones that are far smaller would otherwise keep on disk.
 */
export const NOTABLE_FILL = 1 / 4

/**
 * A flush begins and ends with several syncs, during which both cores would idle if writers waited. So they wait only
 * when the memtable has grown to this multiple of its size. With a memtable under MIN_ELASTIC_BYTES they wait at once,
 * so that experiments with small memtables repeat exactly.
 */
export const STALL_FILL = 1.5
export const MIN_ELASTIC_BYTES = 1 << 20

/** While flushes fail, writes are refused when the memtable has grown to this multiple of its size. */
export const REFUSAL_FILL = 2

/** A new process replays some 40 writes per millisecond, at every opening. So `close()` flushes a log that has more. */
export const MAX_WRITES_LEFT_IN_LOG = 256
