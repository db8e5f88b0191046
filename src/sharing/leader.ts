// The leader is the handle that holds the lock. It is an ordinary writable store, and also performs the requests of the
// other handles. Around each append to the log it updates the state file, but only while it has followers, so a leader
// that is alone writes as fast as a store that isn't shared.

import { randomBytes } from 'node:crypto'
import type { Socket } from 'node:net'
import { Store } from '../engine/store.ts'
import type { Settings } from '../engine/tree/settings.ts'
import type { Warn } from '../engine/tree/warnings.ts'
import type { Directory } from '../host/directory.ts'
import { LocalCoordinator } from '../transaction/coordinator.ts'
import type { WriteBatch } from '../wal/write-batch.ts'
import { Connection, type Service } from './connection.ts'
import { listen } from './endpoint.ts'
import type { Hello, Request } from './protocol.ts'
import { MAX_FOLLOWERS, type Receipt, Receipts } from './receipts.ts'
import { type SharingOptions, StateFile } from './state-file.ts'

/** Beyond this many connections that have shown no ticket, the oldest is dropped. A follower would connect again. */
const MAX_UNAUTHENTICATED = 64

/** The follower whose write this is, and its number for the request. */
export interface Sender {
  receipt: Receipt
  number: number
}

export class Leader implements Service {
  // These three are set before `start` resolves, and no connection is served earlier.
  store!: Store
  coordinator!: LocalCoordinator
  receipts!: Receipts
  isServing = false
  readonly #state: StateFile
  readonly #endpoint = randomBytes(8).toString('hex')
  readonly #unauthenticated = new Set<Connection>()
  readonly #followers = new Set<Connection>()
  #stopListening: (() => void) | null = null
  #isPublishing = false
  /** Set just before a follower's write is appended. */
  #sender: Sender | null = null

  private constructor(state: StateFile) {
    this.#state = state
  }

  /** The caller has locked `directory`. If this fails, the lock has been released. */
  static async start(directory: Directory, settings: Settings, options: SharingOptions, warn: Warn): Promise<Leader> {
    let leader: Leader | undefined
    try {
      leader = new Leader(StateFile.openOrCreate(directory))
      await leader.#open(directory, settings, options, warn)
      return leader
    } catch (error) {
      directory.unlock()
      if (leader !== undefined) leader.#hangUp()
      throw error
    }
  }

  async #open(directory: Directory, settings: Settings, options: SharingOptions, warn: Warn): Promise<void> {
    // Listening comes before recovery, which may take long, so that other openers can tell that this holder shares.
    this.#stopListening = await listen(directory.path, this.#endpoint, (socket) => this.#accept(socket))
    this.#state.writeHeader(options, this.#endpoint)
    this.store = await Store.load(directory, settings, warn, (sequence, logIds) => {
      this.receipts = new Receipts(this.#state, sequence, logIds)
    })
    this.coordinator = LocalCoordinator.of(this.store)
    this.store.writable().queue.aroundAppend = this.#aroundAppend
    this.isServing = true
    for (const connection of [...this.#unauthenticated]) connection.serve()
  }

  /** Requests that are unanswered by now go to the next leader, which the receipts tell what was applied. */
  async close(): Promise<void> {
    this.isServing = false
    this.coordinator.turns.endAll(() => true)
    try {
      await this.store.close()
    } finally {
      // The followers hear of it only now that the lock is free.
      this.#hangUp()
    }
  }

  /** A write takes its place in the order at once. It resolves to true if a turn holds it back: see turns.ts. */
  async perform(request: Request, sender: Sender | null): Promise<boolean> {
    const { store, coordinator } = this
    const write = (fill: (batch: WriteBatch) => void): Promise<void> =>
      store.writable().queue.writeInTurn((batch) => {
        fill(batch)
        this.#sender = sender
      }, false)
    switch (request.type) {
      case 'batch':
        await write((batch) => batch.addBatch(request.writes))
        return coordinator.holdOn(request.writes) !== null
      case 'commit':
        await write((batch) => coordinator.addIfValid(batch, request))
        break
      case 'clear':
        await write((batch) => store.addClear(batch, { ...request, snapshot: undefined }))
        break
      case 'sync':
        await store.write(() => {}, true)
        break
      case 'flush':
      case 'rebuildFilters':
        await store[request.type]()
        break
      case 'compactRange':
        await store.compactRange(request.range)
        break
      case 'takeTurn':
        await coordinator.takeTurn(request.id, request.turn)
        break
      case 'endTurn':
        coordinator.endTurn(request.id)
        break
      case 'awaitHolds':
        await coordinator.turns.holdsEnded()
        break
    }
    return false
  }

  admit(connection: Connection, { follower, hasUnansweredWrite, secret }: Hello): Receipt | null {
    const state = this.#state
    if (!state.hasTicket(secret, this.#endpoint)) return null
    state.eraseTicket(secret)
    state.publish(this.store.tree.sequence)
    this.#isPublishing = true
    const receipt = this.receipts.claim(follower, hasUnansweredWrite)
    if (receipt === null) return null
    this.#unauthenticated.delete(connection)
    this.#followers.add(connection)
    return receipt
  }

  dismiss(connection: Connection, receipt: Receipt | null): void {
    this.#unauthenticated.delete(connection)
    this.#followers.delete(connection)
    if (receipt === null || !this.isServing) return
    this.receipts.release(receipt)
    this.coordinator.turns.endAll((id) => String(id).startsWith(connection.name))
  }

  #accept(socket: Socket): void {
    // While the store is opening, all the followers of the last leader are waiting here.
    const [oldest] = this.#unauthenticated
    if (this.#unauthenticated.size >= (this.isServing ? MAX_UNAUTHENTICATED : MAX_FOLLOWERS)) {
      this.#unauthenticated.delete(oldest)
      oldest.hangUp()
    }
    this.#unauthenticated.add(new Connection(socket, this))
  }

  #hangUp(): void {
    this.#stopListening?.()
    for (const connection of [...this.#unauthenticated, ...this.#followers]) connection.hangUp()
    this.#state.close()
  }

  /** Whatever must not fail comes before the append, where a failure refuses the write. */
  readonly #aroundAppend = (batch: WriteBatch, append: (batch: WriteBatch) => void): void => {
    const { tree } = this.store
    const sender = this.#sender
    const sequence = tree.sequence + batch.count
    this.#sender = null
    this.receipts.save()
    if (this.#isPublishing) {
      this.#state.publish(this.#followers.size > 0 ? sequence : null)
      this.#isPublishing = this.#followers.size > 0
    }
    // A write that changes nothing needs no receipt: repeating it later is the same as having delayed it.
    const needsReceipt = sender !== null && batch.count > 0
    try {
      if (needsReceipt) {
        this.receipts.notePending(sender.receipt, {
          request: sender.number,
          sequence,
          logId: this.store.writable().logId,
        })
      }
      append(batch)
      if (needsReceipt) sender.receipt.applied = sender.number
    } finally {
      if (needsReceipt) this.receipts.settle(sender.receipt)
    }
  }
}
