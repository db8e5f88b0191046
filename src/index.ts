export type { Outcome, Step } from './engine/lookup.ts'
export type { RepairReport } from './engine/repair.ts'
export type { Problem } from './engine/verify.ts'
export type { Warning } from './engine/warnings.ts'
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
