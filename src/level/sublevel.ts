// A sublevel that supports the MessagePack encodings, `transaction`, `explain` and `explainScan`, as do the sublevels
// made from it.

import type { AbstractSublevelOptions } from 'abstract-level'
import { AbstractSublevel } from './abstract.ts'
import { encodeBounds, encodeKey, keyEncodingOf, whenOpen } from './calls.ts'
import { registerMsgpack, resolveMsgpack } from './msgpack.ts'
import { transaction } from './transaction.ts'
import type {
  Explanation,
  Format,
  HasOptions,
  KeyIteratorOptions,
  ScanExplanation,
  TransactionOptions,
} from './types.ts'

export type SublevelOptions = AbstractSublevelOptions<unknown, unknown>

interface Parent {
  explain(key: unknown, options?: HasOptions<unknown>): Promise<Explanation>
  explainScan(options?: KeyIteratorOptions<unknown>): Promise<ScanExplanation>
}

export class StoreSublevel extends AbstractSublevel<Parent, Format, unknown, unknown> {
  constructor(parent: Parent, name: string, options: SublevelOptions) {
    super(parent, name, resolveMsgpack(options))
    registerMsgpack(this)
  }

  transaction(fn: (tx: never) => unknown, options?: TransactionOptions): Promise<unknown> {
    return transaction(this, fn, options)
  }

  async explain(key: unknown, options?: HasOptions<unknown>): Promise<Explanation> {
    const { format } = keyEncodingOf(this, options)
    const prefixed = this.prefixKey(encodeKey(this, key, options) as string, format as 'utf8', true)
    const forParent = { ...options, keyEncoding: format }
    return whenOpen(this, 'explain', () => this.parent.explain(prefixed, forParent))
  }

  /** Uses exactly the bounds that abstract-level gives this sublevel's iterators. */
  async explainScan(options?: KeyIteratorOptions<unknown>): Promise<ScanExplanation> {
    const { format } = keyEncodingOf(this, options)
    const { gt, gte, lt, lte } = encodeBounds(this, options)
    const prefixed = (key: unknown) =>
      key === undefined ? key : this.prefixKey(key as string, format as 'utf8', false)
    const { prefix } = this
    const end = prefix.slice(0, -1) + String.fromCharCode(prefix.charCodeAt(prefix.length - 1) + 1)
    const [first, last] = format === 'utf8' ? [prefix, end] : [Buffer.from(prefix), Buffer.from(end)]
    const forRoot = {
      ...options,
      keyEncoding: format,
      gt: prefixed(gt),
      gte: (gte ?? gt) === undefined ? first : prefixed(gte),
      lt: prefixed(lt),
      lte: (lte ?? lt) === undefined ? last : prefixed(lte),
    }
    return whenOpen(this, 'explainScan', () => (this.db as unknown as Parent).explainScan(forRoot))
  }

  _sublevel(name: string, options: SublevelOptions): StoreSublevel {
    return new StoreSublevel(this, name, options)
  }
}
