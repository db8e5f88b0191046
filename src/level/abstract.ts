// The one place that loads abstract-level's classes. The order of these statements is the point: see lend-require.ts.

import { takeBackRequire } from './lend-require.ts'

export {
  AbstractChainedBatch,
  AbstractIterator,
  AbstractKeyIterator,
  AbstractLevel,
  AbstractSnapshot,
  AbstractSublevel,
  AbstractValueIterator,
} from 'abstract-level'

takeBackRequire()
