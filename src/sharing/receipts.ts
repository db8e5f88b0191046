// Exactly-once delivery. A follower whose leader has died must learn whether its unanswered write reached the log. It
// has at most one such write, so one receipt for each follower, in the state file, is enough:
//
//   receipt   follower | joined | applied | pending request | its last sequence number | its log      (each f64)
//
// The leader fills in the last three, appends the write to the log, and then settles the receipt: `applied` becomes the
// request's number, and the three are cleared. If it dies in between, its successor replays the log, and the write was
// applied if the store has reached that sequence number. The successor settles the receipt before it writes anything,
// so the answer stays right however many successors die in turn.

import { StoreError } from '../errors.ts'
import { RECEIPTS_AT, type StateFile } from './state-file.ts'

export const MAX_FOLLOWERS = 1024
/** In the place of a request's number: there is no telling whether the follower's unanswered write was applied. */
export const UNKNOWN = -1

const RECEIPT_BYTES = 64
const APPLIED_AT = 16

export interface Receipt {
  readonly index: number
  /** The follower's random id, or 0 if the receipt is free. */
  follower: number
  /** Rises with each follower that joins. It tells which receipt has been abandoned for longest. */
  joined: number
  /** The number of the follower's last write that is in the log. */
  applied: number
  isConnected: boolean
}

export interface PendingWrite {
  request: number
  sequence: number
  logId: number
}

const positionOf = (index: number): number => RECEIPTS_AT + index * RECEIPT_BYTES

/** For a follower that can't wait for its answer. */
export const readApplied = (state: StateFile, index: number): number =>
  state.read(positionOf(index) + APPLIED_AT, 8).view.getFloat64(0, true)

export class Receipts {
  readonly #state: StateFile
  readonly #all: Receipt[] = []
  /** The receipts whose copy in the file is out of date. */
  readonly #unsaved = new Set<Receipt>()

  /** `sequence` and `logIds` describe the store as recovery has found it, before any flush or write. */
  constructor(state: StateFile, sequence: number, logIds: number[]) {
    this.#state = state
    const { view } = state.read(RECEIPTS_AT, MAX_FOLLOWERS * RECEIPT_BYTES)
    for (let index = 0; index < MAX_FOLLOWERS; index++) {
      const field = (i: number): number => view.getFloat64(index * RECEIPT_BYTES + i * 8, true)
      const receipt = { index, follower: field(0), joined: field(1), applied: field(2), isConnected: false }
      const pending = { request: field(3), sequence: field(4), logId: field(5) }
      this.#all.push(receipt)
      if (pending.request === 0) continue
      // Otherwise a writer that doesn't share has had the store meanwhile, and the sequence number may be its own.
      const isUntouched = sequence === pending.sequence && logIds.includes(pending.logId)
      if (sequence >= pending.sequence) receipt.applied = isUntouched ? pending.request : UNKNOWN
      this.#unsaved.add(receipt)
    }
    this.save()
  }

  /** Returns null while the follower's earlier connection is still open. */
  claim(follower: number, hasUnansweredWrite: boolean): Receipt | null {
    const own = this.#all.find((receipt) => receipt.follower === follower)
    if (own?.isConnected) return null
    const receipt = own ?? this.#freeOrOldest()
    if (!hasUnansweredWrite) receipt.applied = 0
    else if (own === undefined) receipt.applied = UNKNOWN
    receipt.follower = follower
    receipt.joined = Math.max(...this.#all.map(({ joined }) => joined)) + 1
    this.#unsaved.add(receipt)
    this.save()
    receipt.isConnected = true
    return receipt
  }

  release(receipt: Receipt): void {
    Object.assign(receipt, { follower: 0, joined: 0, applied: 0, isConnected: false })
    this.settle(receipt)
  }

  /** If this throws, the write must not be appended. */
  notePending(receipt: Receipt, { request, sequence, logId }: PendingWrite): void {
    this.#unsaved.add(receipt)
    this.#write(receipt, request, sequence, logId)
  }

  settle(receipt: Receipt): void {
    this.#unsaved.add(receipt)
    try {
      this.save()
    } catch {
      // The next write tries again, and is refused if that fails too.
    }
  }

  /** Must succeed before anything is appended to the log, or a later write could pass for a pending one. */
  save(): void {
    if (this.#unsaved.size === 0) return
    for (const receipt of this.#unsaved) this.#write(receipt, 0, 0, 0)
    this.#unsaved.clear()
  }

  #write({ index, follower, joined, applied }: Receipt, request: number, sequence: number, logId: number): void {
    this.#state.writeNumbers(positionOf(index), [follower, joined, applied, request, sequence, logId])
  }

  /** A free receipt if there is one. Followers that die together with their leader never release theirs. */
  #freeOrOldest(): Receipt {
    const idle = this.#all.filter(({ isConnected }) => !isConnected)
    if (idle.length > 0) return idle.reduce((best, receipt) => (receipt.joined < best.joined ? receipt : best))
    throw new StoreError(
      'LEVEL_LOCKED',
      `The store already has the maximum of ${MAX_FOLLOWERS} followers. Close some handles.`,
    )
  }
}
