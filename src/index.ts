// All that the package exports. `ClassicLevel` is for dependencies that get this package in place of classic-level.

// Must load before all else: see lend-require.ts.
import { removeGlobalRequire } from './level/lend-require.ts'

export type { RepairReport } from './engine/admin/repair.ts'
export type { Problem } from './engine/admin/verify.ts'
export type { Outcome, Step } from './engine/read/step.ts'
export type { Warning } from './engine/tree/warnings.ts'
export { BloomLevel, BloomLevel as ClassicLevel } from './level/bloom-level.ts'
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
  ScanExplanation,
  Snapshot,
  StartEndOptions,
  Stats,
  Sublevel,
  TableStats,
  Transaction,
  TransactionOptions,
  ValueIterator,
  ValueIteratorOptions,
  VerifyReport,
} from './level/types.ts'

removeGlobalRequire()
