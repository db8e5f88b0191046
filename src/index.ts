export type { Outcome, Step } from './engine/read/lookup.ts'
export type { Warning } from './engine/tree/warnings.ts'
export type { RepairReport } from './engine/upkeep/repair.ts'
export type { Problem } from './engine/upkeep/verify.ts'
export { BloomLevel } from './level/bloom-level.ts'
export type {
  AdditionalIteratorOptions,
  BatchOperation,
  BatchOptions,
  ChainedBatch,
  ChainedBatchWriteOptions,
  DatabaseOptions,
  DelOptions,
  Explanation,
  FilterOptions,
  FilterStats,
  GetManyOptions,
  GetOptions,
  HasManyOptions,
  HasOptions,
  Iterator,
  IteratorOptions,
  KeyIterator,
  KeyIteratorOptions,
  OpenOptions,
  PutOptions,
  Snapshot,
  StartEndOptions,
  Stats,
  Sublevel,
  TableStats,
  ValueIterator,
  ValueIteratorOptions,
  VerifyReport,
} from './level/types.ts'
