// The abstract-level base classes that the store extends.
//
// A database or sublevel opens by itself, from a `queueMicrotask` in its constructor. Jest's fake timers hold that
// back, and every call would wait forever. So these two subclasses also open from a promise, which can't be faked.
//
// If that opening fails, abstract-level rejects the waiting calls with only "Database is not open". A program that never
// calls `open` would not learn why, so these subclasses add the reason as the error's `cause`.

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

  override deferAsync<R>(call: () => Promise<R>, options?: level.AbstractDeferOptions): Promise<R> {
    return super.deferAsync(call, options).catch((error) => throwWithCause(error, this))
  }
}

export class AbstractSublevel<Parent, Format, K, V> extends level.AbstractSublevel<Parent, Format, K, V> {
  constructor(...args: ConstructorParameters<typeof level.AbstractSublevel<Parent, Format, K, V>>) {
    super(...args)
    openUnlessBegun(this)
  }

  override deferAsync<R>(call: () => Promise<R>, options?: level.AbstractDeferOptions): Promise<R> {
    return super.deferAsync(call, options).catch((error) => throwWithCause(error, this.db))
  }
}

/** For each root database whose latest opening has failed, the reason. */
export const openFailures = new WeakMap<object, unknown>()

function throwWithCause(error: { code?: string; cause?: unknown }, root: object): never {
  if (error?.code === 'LEVEL_DATABASE_NOT_OPEN' && openFailures.has(root)) error.cause ??= openFailures.get(root)
  throw error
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
