// A follower's requests, which it keeps until they are answered, by whichever leader that may be.
//
// Writes go one at a time: the next is sent when the last has been answered, and those that are called meanwhile form
// a group. That keeps them in order across a change of leader, leaves at most one whose fate is in doubt, and slows a
// fast sender down to the leader's pace. Other requests can safely be repeated, so they are sent at once.

import { randomInt } from 'node:crypto'
import type { Data } from '../bytes/bytes.ts'
import { GROUP_BYTES } from '../engine/write/write-queue.ts'
import { assert, ignore, StoreError } from '../errors.ts'
import { inMicrotask, nowMs, sleep } from '../host/clock.ts'
import { atExit, isExiting } from '../host/exit.ts'
import { WriteBatch } from '../wal/write-batch.ts'
import { Call } from './call.ts'
import { MAX_UNANSWERED } from './connection.ts'
import type { Leader } from './leader.ts'
import type { Link, LinkListener } from './link.ts'
import { encodeRequest, isWrite, type Reply, type Request } from './protocol.ts'
import { UNKNOWN } from './receipts.ts'

/**
 * The leader's silence is counted in ticks, not by the clock, so time during which this thread itself was blocked
 * doesn't count. After one second reads stop waiting for this handle's writes, and after two there is a warning.
 */
export const TICK_MS = 50
const PING_TICKS = 4
const READ_TIMEOUT_TICKS = 20
export const WARNING_TICKS = 40
const WARNING_REPEAT_TICKS = 1200
/** How long an exiting process waits for the leader to store its last writes. */
const EXIT_WAIT_MS = 1000
/** Waiting turns must leave room under the leader's limit for the commits that they are waiting for. */
const MAX_SENT_TURNS = MAX_UNANSWERED / 2

export class Outbox implements LinkListener {
  readonly #id = randomInt(1, 2 ** 48)
  readonly #onSilence: () => void
  /** The writes that have not been sent, in order. */
  readonly #writes = new Set<Call>()
  #lastWrite: Call | null = null
  #sentWrite: Call | null = null
  /** The requests that are not writes, by number. */
  readonly #others = new Map<number, Call>()
  readonly #unsentTurns = new Set<Call>()
  #sentTurns = 0
  readonly #waitingReads = new Set<() => void>()
  #lastNumber = 0
  #link: Link | null = null
  /** Set once this handle is the leader itself. */
  #leader: Leader | null = null
  #silentTicks = 0
  #isWatching = false
  #isClosed = false
  #exitDeadlineMs: number | undefined

  constructor(onSilence: () => void) {
    this.#onSilence = onSilence
  }

  get isEmpty(): boolean {
    return this.#sentWrite === null && this.#writes.size + this.#others.size + this.#unsentTurns.size === 0
  }

  // Making requests

  /** `fill` is called at once, so the caller is free to reuse its buffers. Returns the group that has the write. */
  addToGroup(fill: (batch: WriteBatch) => void): Call {
    const last = this.#lastWrite
    if (last?.number === 0 && last.request.type === 'batch' && last.request.writes.bytes.length < GROUP_BYTES) {
      fill(last.request.writes)
      return last
    }
    const writes = new WriteBatch()
    fill(writes)
    return this.add({ type: 'batch', writes })
  }

  add(request: Request): Call {
    const call = new Call(request)
    assert(!this.#isClosed || !isWrite(request), 'a closed handle takes no writes')
    if (this.#isClosed || this.#leader !== null) {
      call.resolve(!this.#isClosed && (this.#leader as Leader).perform(request, null))
      return call
    }
    if (isWrite(request)) {
      this.#lastWrite = call
      this.#writes.add(call)
      if (isExiting()) this.#sendAtExit()
      else if (this.#writes.size === 1) void inMicrotask(() => this.#sendWhatIsDue())
    } else if (request.type === 'takeTurn') {
      this.#unsentTurns.add(call)
      this.#sendWhatIsDue()
    } else this.#send(call)
    if (!this.#isWatching) void this.#watch()
    return call
  }

  /** Resolves when every write so far has been answered. */
  async drain(): Promise<void> {
    await this.#lastWrite?.answered.catch(ignore)
  }

  /** What a read of these keys waits for, so that it sees this handle's earlier writes. */
  writesOf(keys: Data[]): Promise<void> | null {
    if (this.#lastWrite === null || this.#silentTicks >= READ_TIMEOUT_TICKS) return null
    const call = [this.#sentWrite, ...this.#writes].findLast((write) => write?.mayChange(keys))
    if (!call) return null
    return new Promise((resolve) => {
      const goOn = (): void => {
        this.#waitingReads.delete(goOn)
        resolve()
      }
      this.#waitingReads.add(goOn)
      call.answered.then(goOn, goOn)
    })
  }

  // Changes of leader

  greet(link: Link): void {
    this.#link = null
    link.greet({ follower: this.#id, hasUnansweredWrite: this.#sentWrite !== null }, this)
  }

  onWelcome(link: Link, applied: number): void {
    this.#settleSentWrite(applied)
    this.#link = link
    this.#silentTicks = 0
    for (const call of [this.#sentWrite, ...this.#others.values()]) if (call !== null) this.#send(call)
    this.#sendWhatIsDue()
  }

  /** This handle has become the leader, and performs its own requests from now on. */
  handOver(leader: Leader): void {
    const receipt = this.#sentWrite === null ? null : leader.receipts.claim(this.#id, true)
    this.#settleSentWrite(receipt?.applied ?? UNKNOWN)
    if (receipt !== null) leader.receipts.release(receipt)
    this.#leader = leader
    for (const call of this.#takeAll()) call.resolve(leader.perform(call.request, null))
  }

  /** There is no leader to be had, for this reason. */
  failAll(error: unknown): void {
    this.#sentWrite?.reject(outcomeUnknown(error))
    for (const call of this.#takeAll()) call.reject(error)
  }

  /** Transactions that are still running may ask for turns later. Those are granted at once, and their commits fail. */
  close(): void {
    this.#isClosed = true
    for (const call of this.#takeAll()) call.resolve(false)
  }

  #settleSentWrite(applied: number): void {
    const call = this.#sentWrite
    if (call === null || (applied !== UNKNOWN && applied < call.number)) return
    this.#forgetSentWrite()
    if (applied === UNKNOWN) call.reject(outcomeUnknown())
    else call.resolve(false)
  }

  #forgetSentWrite(): void {
    if (this.#lastWrite === this.#sentWrite) this.#lastWrite = null
    this.#sentWrite = null
  }

  #takeAll(): Call[] {
    const calls = [this.#sentWrite, ...this.#writes, ...this.#others.values(), ...this.#unsentTurns]
    this.#sentWrite = this.#lastWrite = null
    this.#sentTurns = 0
    for (const collection of [this.#writes, this.#others, this.#unsentTurns]) collection.clear()
    return calls.filter((call) => call !== null)
  }

  // Sending and receiving

  onReply(reply: Reply): void {
    const call = this.#sentWrite?.number === reply.number ? this.#sentWrite : this.#others.get(reply.number)
    this.#silentTicks = 0
    if (call === undefined) return
    if (call === this.#sentWrite) this.#forgetSentWrite()
    else this.#others.delete(reply.number)
    if (call.request.type === 'takeTurn') this.#sentTurns--
    if ('error' in reply) call.reject(reply.error)
    else call.resolve(reply.results[0] === 1)
    this.#sendWhatIsDue()
  }

  #sendWhatIsDue(): void {
    const [write] = this.#writes
    if (write !== undefined && this.#sentWrite === null && this.#link?.isOpen) {
      this.#writes.delete(write)
      this.#sentWrite = write
      this.#send(write)
    }
    for (const turn of this.#unsentTurns) {
      if (this.#sentTurns === MAX_SENT_TURNS) break
      this.#unsentTurns.delete(turn)
      this.#sentTurns++
      this.#send(turn)
    }
  }

  #send(call: Call): void {
    call.number ||= ++this.#lastNumber
    if (!isWrite(call.request)) this.#others.set(call.number, call)
    this.#link?.send(encodeRequest(call.number, call.request))
  }

  /** No reply can be received any more, so this sends all the writes at once, and watches the receipt instead. */
  readonly #sendAtExit = (): void => {
    for (const write of this.#writes) this.#send(write)
    this.#writes.clear()
    this.#exitDeadlineMs ??= nowMs() + EXIT_WAIT_MS
    if (this.#lastWrite !== null) this.#link?.blockUntilApplied(this.#lastWrite.number, this.#exitDeadlineMs)
  }

  /** Runs while there are requests. Its timer is what keeps the process alive for them. */
  async #watch(): Promise<void> {
    this.#isWatching = true
    atExit.add(this.#sendAtExit)
    for (await sleep(TICK_MS); !this.isEmpty; await sleep(TICK_MS)) {
      const ticks = ++this.#silentTicks
      // A leader that is only busy, as with a long compaction, answers this.
      if (ticks === PING_TICKS) this.add({ type: 'ping' }).answered.catch(ignore)
      if (ticks === READ_TIMEOUT_TICKS) for (const goOn of this.#waitingReads) goOn()
      if (ticks % WARNING_REPEAT_TICKS === WARNING_TICKS) this.#onSilence()
    }
    atExit.delete(this.#sendAtExit)
    this.#silentTicks = 0
    this.#isWatching = false
  }
}

function outcomeUnknown(cause?: unknown): StoreError {
  const problem = "The store's leader ended before it answered, and it is not known whether this write was stored."
  return new StoreError('LEVEL_IO_ERROR', `${problem} Read its keys to find out.`, cause)
}
