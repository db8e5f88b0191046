// The abstract-level base classes that the store extends.
//
// A database or sublevel opens by itself, from a `queueMicrotask` in its constructor. Jest's fake timers hold that
// back, and every call would wait forever. So these two subclasses also open from a promise, which can't be faked.

import * as level from 'abstract-level'
import { ignore } from '../errors.ts'

export {
  AbstractChainedBatch,
  AbstractIterator,
  AbstractKeyIterator,
  AbstractSnapshot,
  AbstractValueIterator,
} from 'abstract-level'

export class AbstractLevel<Format, K, V> extends level.AbstractLevel<Format, K, V> {
  constructor(...args: ConstructorParameters<typeof level.AbstractLevel<Format, K, V>>) {
    super(...args)
    openUnlessBegun(this)
  }
}

export class AbstractSublevel<Parent, Format, K, V> extends level.AbstractSublevel<Parent, Format, K, V> {
  constructor(...args: ConstructorParameters<typeof level.AbstractSublevel<Parent, Format, K, V>>) {
    super(...args)
    openUnlessBegun(this)
  }
}

async function openUnlessBegun(db: Pick<level.AbstractLevel<unknown>, 'status' | 'open'> & Events): Promise<void> {
  let begun = false
  const note = (): void => {
    begun = true
  }
  db.on('opening', note)
  // A real microtask has run by the end of this wait.
  await undefined
  db.off('opening', note)
  if (!begun && db.status === 'opening') await db.open({ passive: false }).catch(ignore)
}

type Events = Record<'on' | 'off', (event: 'opening', listener: () => void) => unknown>
