// A handle of a store that several threads or processes share. It has the methods of the engine's Store.
//
// One handle, the leader, holds the lock and is an ordinary writable store. Every other handle is a follower: it reads
// the store's files itself, as a read-only store does, and sends its writes to the leader. This file routes each call
// by the handle's present role. membership.ts keeps that role up to date.

import { copyOf, type Data } from '../bytes/bytes.ts'
import type { Range } from '../bytes/range.ts'
import type { ScanTrace } from '../engine/read/explain-scan.ts'
import type { LookupOptions } from '../engine/read/lookup.ts'
import type { Extract } from '../engine/read/lookup-runner.ts'
import type { Scan } from '../engine/read/scan.ts'
import type { Engine, ScanOptions, Store } from '../engine/store.ts'
import type { Settings } from '../engine/tree/settings.ts'
import type { Snapshot } from '../engine/tree/tree.ts'
import type { Warn } from '../engine/tree/warnings.ts'
import { type ClearRequest, tombstonesForSnapshot } from '../engine/write/clear.ts'
import { ignore } from '../errors.ts'
import type { Directory } from '../host/directory.ts'
import { PendingCalls } from '../host/pending.ts'
import type { Commit, Coordinator } from '../transaction/coordinator.ts'
import type { TransactionId, TurnRequest } from '../transaction/turns.ts'
import { checkBatchSize, type WriteBatch } from '../wal/write-batch.ts'
import type { Call } from './call.ts'
import { Membership } from './membership.ts'
import type { Outbox } from './outbox.ts'
import type { Request } from './protocol.ts'
import type { SharingOptions } from './state-file.ts'

export class SharedStore implements Engine, Coordinator {
  readonly #membership: Membership
  readonly #outbox: Outbox
  readonly #pending = new PendingCalls()

  private constructor(membership: Membership) {
    this.#membership = membership
    this.#outbox = membership.outbox
  }

  static async open(
    directory: Directory,
    settings: Settings,
    options: SharingOptions,
    warn: Warn,
  ): Promise<SharedStore> {
    const membership = new Membership(directory, settings, options, warn)
    await membership.open()
    return new SharedStore(membership)
  }

  async close(): Promise<void> {
    await this.#pending.allSettled()
    await this.#membership.close()
    // Only requests for turns can be left.
    this.#outbox.close()
  }

  // Reads

  get tree(): Store['tree'] {
    return this.#refreshed().tree
  }

  get lookups(): Store['lookups'] {
    return this.#store.lookups
  }

  get scanCounters(): Store['scanCounters'] {
    return this.#store.scanCounters
  }

  get writer(): Store['writer'] {
    return this.#store.writer
  }

  get<T>(key: Data, snapshot: Snapshot | undefined, options: LookupOptions, extract: Extract<T>): T | Promise<T> {
    const { leader } = this.#membership
    if (leader !== null) return leader.store.get(key, snapshot, options, extract)
    const wait = snapshot === undefined && options.mayWait ? this.#outbox.writesOf([key]) : null
    if (wait === null) return this.#readable(snapshot).get(key, snapshot, options, extract)
    const ownKey = copyOf(key)
    return this.#pending.track(wait.then(() => this.#readable(snapshot).get(ownKey, snapshot, options, extract)))
  }

  getMany<T>(keys: Data[], snapshot: Snapshot | undefined, options: LookupOptions, extract: Extract<T>): Promise<T[]> {
    const wait = snapshot === undefined ? this.#outbox.writesOf(keys) : null
    if (wait === null) return this.#readable(snapshot).getMany(keys, snapshot, options, extract)
    const ownKeys = keys.map(copyOf)
    return this.#pending.track(wait.then(() => this.#readable(snapshot).getMany(ownKeys, snapshot, options, extract)))
  }

  scan(options: ScanOptions): Scan {
    return this.#readable(options.snapshot).scan(options)
  }

  explainScan(options: ScanOptions): Promise<ScanTrace> {
    return this.#readable(options.snapshot).explainScan(options)
  }

  openSnapshot(): Snapshot {
    return this.#readable(undefined).openSnapshot()
  }

  /** Only a follower's snapshot has a version of its own. That is also why the leader's store can read it. */
  closeSnapshot(snapshot: Snapshot): void {
    const store = snapshot.version === null ? this.#store : this.#membership.reader
    store?.closeSnapshot(snapshot)
  }

  refresh(): undefined {
    this.#refreshed()
  }

  checkpoint(path: string): Promise<void> {
    const { leader } = this.#membership
    return (
      leader?.store.checkpoint(path) ??
      this.#pending.track(this.#outbox.drain().then(() => this.#refreshed().checkpoint(path)))
    )
  }

  get #store(): Store {
    const { leader, reader } = this.#membership
    return leader?.store ?? (reader as Store)
  }

  /** The store, with every write that has resolved in any handle. If there is none that is new, this costs one read. */
  #readable(snapshot: Snapshot | undefined): Store {
    const { leader, link } = this.#membership
    const store = this.#store
    if (leader !== null || snapshot !== undefined) return store
    const published = link?.publishedSequence() ?? undefined
    if (published === undefined || published > store.tree.sequence) store.catchUp(published)
    return store
  }

  /** The store, with the leader's flushes and compactions too. */
  #refreshed(): Store {
    this.#store.catchUp()
    return this.#store
  }

  // Writes

  write(fill: (batch: WriteBatch) => void, sync: boolean): Promise<void> {
    return this.#membership.leader?.store.write(fill, sync) ?? this.#finish(this.#outbox.addToGroup(fill), sync)
  }

  clear(request: ClearRequest, sync: boolean): Promise<void> {
    const { leader } = this.#membership
    if (leader !== null) return leader.store.clear(request, sync)
    const { range, reverse, limit, snapshot } = request
    if (snapshot === undefined) return this.#finish(this.#outbox.add({ type: 'clear', range, reverse, limit }), sync)
    // The leader can't see this handle's snapshot, so it is sent the keys.
    const writes = tombstonesForSnapshot(this.#store.tree, request)
    return this.#finish(this.#outbox.add({ type: 'batch', writes }), sync)
  }

  flush(): Promise<void> {
    return this.#maintain({ type: 'flush' })
  }

  compactRange(range: Range): Promise<void> {
    return this.#maintain({ type: 'compactRange', range })
  }

  rebuildFilters(): Promise<void> {
    return this.#maintain({ type: 'rebuildFilters' })
  }

  commit(commit: Commit, sync: boolean): Promise<void> {
    const { leader } = this.#membership
    if (leader !== null) return leader.coordinator.commit(commit, sync)
    const { reads, writes } = commit
    checkBatchSize(
      reads.count + writes.count,
      reads.userBytes + writes.userBytes,
      'The transaction, with its read set,',
    )
    return this.#finish(this.#outbox.add({ type: 'commit', ...commit }), sync)
  }

  /** A turn is only a matter of fairness. If it can't be had, the commit reports the reason. */
  takeTurn(id: TransactionId, turn: TurnRequest): Promise<void> {
    return this.#outbox.add({ type: 'takeTurn', id, turn }).answered.then(ignore, ignore)
  }

  endTurn(id: TransactionId): void {
    this.#outbox.add({ type: 'endTurn', id }).answered.catch(ignore)
  }

  /** The leader answers a write once it is in the log. Waiting for more is a further request, which delays no write. */
  #finish(call: Call, sync: boolean): Promise<void> {
    const ask = (type: 'awaitHolds' | 'sync'): Promise<void> => this.#outbox.add({ type }).answered.then(ignore)
    call.written ??= this.#pending.track(call.answered.then((isHeld) => (isHeld ? ask('awaitHolds') : undefined)))
    if (!sync) return call.written
    call.synced ??= this.#pending.track(call.written.then(() => ask('sync')))
    return call.synced
  }

  #maintain(request: Request): Promise<void> {
    const ask = (): Promise<unknown> => this.#outbox.add(request).answered
    const answered = this.#membership.leader === null ? this.#outbox.drain().then(ask) : ask()
    return this.#pending.track(answered.then(() => this.refresh()))
  }
}
