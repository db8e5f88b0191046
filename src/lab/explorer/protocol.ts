// What the page and the server say to each other. The page posts an action's input as JSON to /actions/NAME, and gets
// its result or `{ error }`. The standalone page sends the same JSON to its Web Worker.
// Keys and values travel as text, escaped as key-text.ts describes.

import type { FilterStats } from '../../filters/kinds.ts'

export interface Actions {
  tree(input: object): Tree
  measure(input: object): Measurement
  lookUp(input: { key: string }): Trace
  lookUpAny(input: { kind: KeyKind }): Trace
  closeUp(input: { table: number; key: string }): CloseUp
  bits(input: { table: number; start: number }): BitPage
  parts(input: { table: number }): Part[]
  /** Catches up with the program that writes to the store. */
  refresh(input: object): Tree
  /** A store that is read-only takes only `filters`. */
  configure(input: Partial<Settings>): Tree
  put(input: { key: string; value: string }): Tree
  del(input: { key: string }): Tree
  load(input: { count: number }): Tree
  /** Gives new values to keys that were loaded before. */
  overwrite(input: { count: number }): Tree
  flush(input: object): Tree
  compact(input: object): Tree
  /** Abandons the open store as a killed process would, and opens its files again. */
  crash(input: object): Tree
  reset(input: object): Tree
  /** The tree at an earlier moment of the timeline. */
  moment(input: { number: number }): Moment
  /** A flush or compaction after `position` of its entries. */
  merge(input: { job: number; position: number }): MergeState
}

export interface WorkerRequest {
  id: number
  name: string
  input: string
}

export interface WorkerReply {
  id: number
  ok: boolean
  body: string
}

export const KEY_KINDS = ['stored', 'absent', 'false-positive'] as const
export const FILTER_TYPES = ['bloom', 'blocked', 'scalable', 'fuse'] as const
export const ALLOCATIONS = ['per-level', 'uniform'] as const
/** A filter of any size is sent in pages of this many bits. */
export const PAGE_BITS = 12_288
/** The job number of the small example. The scratch store's own jobs count from 1. */
export const EXAMPLE_JOB = 0

export type KeyKind = (typeof KEY_KINDS)[number]

export interface Settings {
  filters: boolean
  type: (typeof FILTER_TYPES)[number]
  bitsPerKey: number
  allocation: (typeof ALLOCATIONS)[number]
  /** The keys that each filter is sized for, or 0 for as many as its table holds. */
  capacity: number
  autoCompact: boolean
}

/** A place along the sorted keys, from 0 to 1: the share of the store's data that comes before it. */
export type Position = number

/** What is drawn of a tree, now or earlier. */
export interface Shape {
  /** The write-ahead log, with its last few writes, oldest first. Those are left out for a user's store. */
  log: { name: string; bytes: number; latest: { key: string; deleted: boolean }[] } | null
  memtable: { entries: number; bytes: number; limitBytes: number }
  levelCount: number
  /** Level by level. Level 0 is newest first, and the others are in key order. */
  tables: Table[]
}

/** The tree just after a job, a crash, or the replay of the log that follows a crash. */
export interface Moment extends Shape {
  number: number
  cause: Job | 'crash' | 'replay'
}

export interface Tree extends Shape {
  location: string
  readOnly: boolean
  settings: Settings
  /** Rises with every write. A large `clear()` changes nothing else here. */
  sequence: number
  axis: { at: Position; key: string }[]
  /** The worst warning of each kind since opening, and how many there were. */
  warnings: { message: string; count: number }[]
  /** Null for a user's store, since its writer keeps these counts to itself. */
  writes: Writes | null
}

/** Since the scratch store was made. */
export interface Writes {
  userBytes: number
  logBytes: number
  flushBytes: number
  compactionBytes: number
  /** The tables and the log as they are now, and the keys and values that can still be found in them. */
  diskBytes: number
  liveBytes: number
  /** The latest ones, oldest first. */
  jobs: Job[]
  /** The numbers of the moments that are kept. */
  timeline: { first: number; last: number }
}

/** One step that wrote tables. */
export interface Job {
  number: number
  kind: 'flush' | 'compaction' | 'rebuild'
  /** What started a compaction, as a sentence. */
  why: string | null
  /** What a flush took in. */
  memtableEntries: number
  inputs: JobTable[]
  outputs: JobTable[]
  /** Negative if it left levels empty, which removes them. Inputs have the levels' old numbers, and outputs the new. */
  addedLevels: number
  /** Whether it can still be stepped through. */
  hasEntries: boolean
}

export interface MergeEntry {
  key: string
  sequence: number
  /** Null for a tombstone. */
  value: string | null
}

/** How many entries there are in one place, and the few that are nearest to the merge's position. */
export interface MergeQueue {
  count: number
  entries: MergeEntry[]
}

export type Verdict = 'kept' | 'superseded' | 'hidden by newer run' | 'obsolete tombstone' | 'range deleted'

export interface MergeState {
  position: number
  total: number
  /** The entry that was judged last, and the index of the input that it came from. */
  current: (MergeEntry & { source: number; verdict: Verdict }) | null
  /** The sorted runs, newest first, and the entries that wait in each. A memtable has no level. */
  inputs: (MergeQueue & { level: number | null; tables: number[] })[]
  kept: MergeQueue
  dropped: MergeQueue
  /** The position just after the next entry that is dropped. */
  nextDropped: number | null
}

export type JobTable = Pick<Table, 'id' | 'level' | 'tombstones' | 'bytes' | 'from' | 'to'> & { entries: number }

/** A stretch of a table's file. All its data blocks are one part, of so many pieces. */
export interface Part {
  kind: 'data' | 'filter' | 'index' | 'footer' | 'stamp'
  position: number
  bytes: number
  pieces: number
}

export interface Table {
  id: number
  level: number
  keys: number
  /** What a prefix rule has put into the filter besides the keys. */
  prefixes: number
  tombstones: number
  bytes: number
  blocks: number
  smallest: string
  largest: string
  from: Position
  to: Position
  filter: Filter | null
}

export type Filter = FilterStats

export interface Measurement {
  absent: { lookups: number; reads: number; predicted: number }
  stored: { lookups: number; reads: number }
  /** With the observed rates that these lookups have brought. */
  tree: Tree
}

export interface Step {
  source: 'memtable' | 'table'
  table?: number
  outcome: 'out-of-range' | 'filter-rejected' | 'false-positive' | 'absent' | 'found' | 'deleted'
  blockReads: number
}

export interface Trace {
  key: string
  at: Position
  value: { text: string; bytes: number } | null
  steps: Step[]
  tree: Tree
}

/** Bits from `start` on, as a string of 0 and 1. */
export interface BitPage {
  start: number
  bits: string
}

/** A place where a key looks in a filter: one bit, or one slot of a fuse filter. */
export interface Probe {
  bit: number
  /** The bits there, and a few on each side. */
  before: string
  value: string
  after: string
  /** The first few of the table's keys that set the bit, and how many do. Null where that was not looked for. */
  setBy: { keys: string[]; count: number } | null
}

/** What one table does with one key. */
export interface CloseUp {
  probes: Probe[]
  /** Null if the lookup didn't get as far. `before` and `after` are the key's neighbours in the block. */
  block: { index: number; position: number; bytes: number; entries: number; before: string[]; after: string[] } | null
}
