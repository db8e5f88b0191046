// The engine behind each open database, for the tools in inspect/. It is not part of the public API.

import type { Store } from '../engine/store.ts'
import { notOpen } from './calls.ts'

export const stores = new WeakMap<object, Store>()

export function storeOf(db: object): Store {
  const store = stores.get(db)
  if (store === undefined) throw notOpen()
  return store
}
