// The one place that loads abstract-level's classes.

export {
  AbstractChainedBatch,
  AbstractIterator,
  AbstractKeyIterator,
  AbstractLevel,
  AbstractSnapshot,
  AbstractSublevel,
  AbstractValueIterator,
} from 'abstract-level'
