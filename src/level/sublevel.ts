// A sublevel that knows 'msgpack' and can explain a lookup, as can the sublevels made from it.

import type { AbstractSublevelOptions } from 'abstract-level'
import { AbstractSublevel } from './abstract.ts'
import { encodeKey, keyEncodingOf, notOpen } from './calls.ts'
import { registerMsgpack, resolveMsgpack } from './msgpack.ts'
import type { Explanation, Format, HasOptions } from './types.ts'

export type SublevelOptions = AbstractSublevelOptions<unknown, unknown>

interface Parent {
  explain(key: unknown, options?: HasOptions<unknown>): Promise<Explanation>
}

export class StoreSublevel extends AbstractSublevel<Parent, Format, unknown, unknown> {
  constructor(parent: Parent, name: string, options: SublevelOptions) {
    super(parent, name, resolveMsgpack(options))
    registerMsgpack(this)
  }

  async explain(key: unknown, options?: HasOptions<unknown>): Promise<Explanation> {
    if (this.status === 'opening') return this.deferAsync(() => this.explain(key, options))
    if (this.status !== 'open') throw notOpen('explain')
    const { format } = keyEncodingOf(this, options)
    const prefixed = this.prefixKey(encodeKey(this, key, options) as string, format as 'utf8', true)
    return this.parent.explain(prefixed, { ...options, keyEncoding: format })
  }

  _sublevel(name: string, options: SublevelOptions): StoreSublevel {
    return new StoreSublevel(this, name, options)
  }
}
