// Contention management: transactions that have had a conflict take turns. Otherwise n transactions on one key would
// make n²/2 attempts in total, and quick transactions could starve a slow one.
//
// A turn is a lease, or a lock that expires, on the keys that the failed attempt used. While it lasts, no other
// transaction may commit a write to those keys. Each key has a queue, and a turn begins when it is first in the queues
// of all its keys. It joins all those queues at once, so turns can't deadlock.
//
// Turns only decide who goes first. Serializability comes entirely from the check of the read set in coordinator.ts, so
// it is safe for a turn to expire at any moment, or to be forgotten when the leader of a shared store changes.

import { nowMs, sleep } from '../host/clock.ts'

/** How often leases are checked for expiry, while there are any. */
const EXPIRY_CHECK_MS = 10

/** A turn covers no more keys than this, which bounds the memory of the queues. */
export const MAX_TURN_KEYS = 65_536

/** Identifies a transaction. It stays the same for all of its attempts. */
export type TransactionId = number | string

export interface TurnRequest {
  /** Hashes of the keys. A collision only causes an unnecessary wait. */
  keys: number[]
  leaseMs: number
  /** Whether plain writes to these keys resolve only when the turn has ended, which pauses code that awaits them. */
  holdsWriters: boolean
}

class Turn {
  readonly id: TransactionId
  readonly request: TurnRequest
  endsAtMs = Number.POSITIVE_INFINITY
  begin!: () => void
  end!: () => void
  readonly begun = new Promise<void>((resolve) => {
    this.begin = resolve
  })
  readonly ended = new Promise<void>((resolve) => {
    this.end = resolve
  })

  constructor(id: TransactionId, request: TurnRequest) {
    this.id = id
    this.request = request
  }
}

export class Turns {
  readonly #turns = new Map<TransactionId, Turn>()
  readonly #queues = new Map<number, Set<Turn>>()
  readonly #running = new Set<Turn>()
  /** The running turns that have `holdsWriters` set. */
  readonly #holding = new Set<Turn>()
  readonly #onHoldingChange: (isHolding: boolean) => void
  #isWatching = false

  constructor(onHoldingChange: (isHolding: boolean) => void) {
    this.#onHoldingChange = onHoldingChange
  }

  get isEmpty(): boolean {
    return this.#turns.size === 0
  }

  /** Resolves when the turn begins, or is given up. It replaces the transaction's earlier turn. */
  take(id: TransactionId, request: TurnRequest): Promise<void> {
    const earlier = this.#turns.get(id)
    // A plain write is applied before its writer is paused, so it still causes one conflict. The turn therefore
    // continues, so that the next attempt can run while that writer waits.
    const goesOn = earlier && this.#holding.has(earlier) && request.keys.every((key) => this.#first(key) === earlier)
    if (goesOn) return earlier.begun
    this.end(id)
    const turn = new Turn(id, request)
    this.#turns.set(id, turn)
    for (const key of request.keys) this.#queues.set(key, (this.#queues.get(key) ?? new Set<Turn>()).add(turn))
    this.#beginIfFirst(turn)
    if (!this.#isWatching) void this.#expireLeases()
    return turn.begun
  }

  end(id: TransactionId): void {
    const turn = this.#turns.get(id)
    if (turn === undefined) return
    this.#turns.delete(id)
    this.#running.delete(turn)
    if (this.#holding.delete(turn)) this.#onHoldingChange(this.#holding.size > 0)
    const next = new Set<Turn | undefined>()
    for (const key of turn.request.keys) {
      const queue = this.#queues.get(key)
      if (queue?.delete(turn) && queue.size === 0) this.#queues.delete(key)
      next.add(this.#first(key))
    }
    for (const other of next) if (other !== undefined) this.#beginIfFirst(other)
    turn.begin()
    turn.end()
  }

  endAll(matches: (id: TransactionId) => boolean): void {
    for (const id of [...this.#turns.keys()].filter(matches).reverse()) this.end(id)
  }

  /** Whether it is another transaction's turn on any of these keys. */
  isTaken(keys: number[], id: TransactionId): boolean {
    return keys.some((key) => {
      const turn = this.#first(key)
      return turn !== undefined && turn.id !== id && this.#running.has(turn)
    })
  }

  /** If a turn delays plain writes to any of these keys, returns a promise of its end. */
  holdOn(keys: number[]): Promise<void> | null {
    for (const key of keys) {
      const turn = this.#first(key)
      if (turn !== undefined && this.#holding.has(turn)) return turn.ended
    }
    return null
  }

  async holdsEnded(): Promise<void> {
    await Promise.all([...this.#holding].map((turn) => turn.ended))
  }

  #first(key: number): Turn | undefined {
    return this.#queues.get(key)?.values().next().value
  }

  #beginIfFirst(turn: Turn): void {
    const { keys, leaseMs, holdsWriters } = turn.request
    if (this.#running.has(turn) || keys.some((key) => this.#first(key) !== turn)) return
    this.#running.add(turn)
    if (holdsWriters) this.#onHoldingChange(this.#holding.add(turn).size > 0)
    turn.endsAtMs = nowMs() + leaseMs
    turn.begin()
  }

  /** This timer keeps the process alive, because a transaction may be waiting only for a lease to expire. */
  async #expireLeases(): Promise<void> {
    this.#isWatching = true
    while (!this.isEmpty) {
      await sleep(EXPIRY_CHECK_MS)
      for (const turn of [...this.#running]) if (turn.endsAtMs <= nowMs()) this.end(turn.id)
    }
    this.#isWatching = false
  }
}
